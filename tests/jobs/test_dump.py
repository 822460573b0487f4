from profitool.jobs.reading import dump
from tests.rig import Rig, station

CHANGING_SERVICES = {None, 55, 58, 61, 62}


def test_a_dump_reads_inputs_and_outputs_and_changes_nothing():
    rig = Rig(station(modules=["AI", *["empty"] * 5, "SETTOT_TOTAL"]))
    rig.run(1)
    rig.requests.clear()
    (found,) = dump(rig.link, addresses=[5]).stations
    assert ([value.slot for value in found.values], found.outputs) == ([1, 7], b"\x00")
    assert not {request.dsap for request in rig.requests} & CHANGING_SERVICES
