import pytest

from profitool.dp.slave_diag import DiagFlag
from profitool.plan.planner import plan_bus
from profitool.sim.plant import demo_bus_file, simulate
from profitool.sim.plc import Cable, CableResponder, plc_for
from profitool.sim.server import Dropouts
from profitool.sim.slave import SlaveState
from tests.sim.rings import Ring, plc


@pytest.fixture
def demo():
    return plan_bus(demo_bus_file())


def test_three_masters_form_one_ring_and_close_it_when_one_dies():
    ring = Ring(plc(2, [20]), plc(4), plc(7, [21]))
    ring.run(2.0)
    assert ring.last_passes() == {(2, 4), (4, 7), (7, 2)}
    del ring.cable.plcs[1]
    ring.run(2.0)
    assert ring.last_passes() == {(2, 7), (7, 2)}
    ring.assert_unharmed()


def test_frames_that_overlap_collide():
    ring = Ring(plc(2), plc(2))
    ring.run(0.2)
    assert ring.cable.collisions


def test_a_configuration_that_the_meter_lacks_draws_cfg_fault(demo):
    segment = simulate(demo)
    Cable(segment, [plc_for(demo, configs={7: bytes.fromhex("94 A1")})], 93_750).run_until(3.0)
    assert segment.slaves[7].faults == DiagFlag.CFG_FAULT
    assert [segment.slaves[address].state for address in (5, 6, 8)] == [SlaveState.DATA_EXCH] * 3


def test_a_served_plc_restarts_a_station_that_drops_out(demo):
    segment = simulate(demo)
    slave = segment.slaves[6]
    responder = Dropouts(CableResponder(Cable(segment, [plc_for(demo)], 93_750)), [slave])
    seen, traffic = [], b""
    for tick in range(1, 800):
        traffic += responder.respond(b"", tick / 100)
        if (state := slave.state if slave.connected else None) not in seen[-1:]:
            seen.append(state)
    assert [state for state in seen if state is not SlaveState.WAIT_CFG] == [
        SlaveState.WAIT_PRM,
        SlaveState.DATA_EXCH,
        None,
        SlaveState.WAIT_PRM,
        SlaveState.DATA_EXCH,
    ]
    assert traffic.startswith(bytes.fromhex("DC 02 02  DC 02 02  10 03 02 49 4E 16"))
