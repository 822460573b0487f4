"""The simulated slave, asked with literal telegrams."""

import pytest

from profitool.fdl.telegram import build, frame
from profitool.fdl.timing import derive_timing
from tests.rig import Rig, station
from tests.sim.referee import BrokenRuleError, Referee

PARAMETERS = "88 0A 0A 0B 34 35 01 00 00 00"
TOTALIZER = "00 00 00 00 00 00 C1 81 84 85"


class Asker:
    def __init__(self, device="fmt4xx"):
        rig = Rig(station(device=device))
        self.slave, self.meter, self.now = rig.slave(), rig.meter(), 0.0

    def __call__(self, sap, text="", fc=0x6D, master=1, address=5):
        reply = self.slave.receive(frame(address, master, fc, sap, sap and 62, bytes.fromhex(text)), self.now)
        return reply and (reply.data or build(reply)).hex(" ").upper()

    def start(self, config="94", parameters=PARAMETERS):
        assert (self(61, parameters), self(62, config)) == ("E5", "E5")
        return self(60)


def test_start_up_and_release():
    ask = Asker()
    assert ask(60) == "02 05 00 FF 34 35"
    assert ask(None) == ask(56) == "10 01 05 03 09 16"
    assert ask.start() == "00 0C 00 01 34 35"
    assert ask(None).endswith("80")
    ask(61, "40 0A 0A 0B 34 35 00")
    assert ask(60) == "02 05 00 FF 34 35"


@pytest.mark.parametrize(
    ("parameters", "config", "status"),
    [
        ("88 0A 0A 0B 45 12 00 00 00 00", "94", "42 05"),
        ("88 00 00 0B 34 35 00 00 00 00", "94", "42 05"),
        (PARAMETERS + " 00" * 20, "94", "42 05"),
        (PARAMETERS, "41 84 85", "06 05"),
        (PARAMETERS, "42 84 08 05 94", "00 0C"),
    ],
)
def test_ident_parameters_and_configuration_are_checked(parameters, config, status):
    assert Asker().start(config, parameters).startswith(status)


def test_the_usm2_refuses_a_set_point_without_batch_control():
    parameters = "88 0A 0A 0B 06 49 00 00 00 00"
    assert Asker("mag6000").start("94 00 00 00 00 A4 00", parameters).startswith("06 05")
    assert Asker("mag6000").start("94 00 00 00 A0 A4 00", parameters).startswith("00 0C")


def test_the_watchdog_returns_it_to_wait_prm():
    ask = Asker()
    ask.start()
    ask.now = 0.99
    assert ask(60).startswith("00 0C")
    ask.now = 2.0
    assert ask(None) == "10 01 05 03 09 16"


def test_another_master_cannot_take_it():
    ask = Asker()
    ask.start()
    ask(61, PARAMETERS, master=2)
    assert ask(60, master=2) == "00 0C 00 01 34 35"


def test_an_unchanged_count_bit_draws_the_stored_reply():
    ask = Asker()
    ask.start()
    first = ask(None, fc=0x5D)
    ask.now = 0.5
    assert ask(None, fc=0x5D) == first != ask(None, fc=0x7D)


@pytest.mark.parametrize(("prm_cond", "status"), [("01", "24"), ("00", "12")])
def test_an_alarm_comes_and_goes_in_the_status_mode_of_set_prm(prm_cond, status):
    ask = Asker()
    ask.start(parameters=f"88 0A 0A 0B 34 35 00 00 00 08 05 41 00 00 {prm_cond}")
    ask.meter.set_alarm("NV_DATA_DEFECT")
    assert ask.slave.receive(frame(5, 1, 0x6D), 0).fc == 0x0A
    assert ask(None).endswith(status)
    assert ask(60).endswith("80 00 04 00 00 00 00")
    ask.meter.set_alarm("NV_DATA_DEFECT", active=False)
    assert ask(60) == "00 0C 00 01 34 35"


def test_set_tot_is_a_level_and_mode_tot_can_hold():
    ask = Asker()
    ask.start(TOTALIZER)
    totals = []
    for outputs in ("01 00", "01 00", "00 00", "00 03", "00 03"):
        ask.now += 0.5
        totals.append(ask(None, outputs)[:11])
    assert totals[:3] == ["00 00 00 00"] * 3
    assert totals[3] == totals[4] != "00 00 00 00"
    assert ask(57) == "00 03"


def test_global_control_freezes_inputs_and_clears_outputs():
    ask = Asker("mfc400")
    ask.start("94 00 00 C1 81 84 85", "B8 0A 0A 0B 45 12 01 00 00 00")
    ask(58, "08 02", fc=0x46, address=127)
    assert ask(60).startswith("00 0C")
    ask(58, "08 01", fc=0x46, address=127)
    frozen = ask(None, "00 01")
    ask.now = 0.5
    assert (ask(None, "00 01"), ask(60)[:5]) == (frozen, "00 1C")
    ask(58, "0E 00", fc=0x46, address=127)
    assert (ask(57), ask(60)[:5]) == ("00 00", "00 0C")


@pytest.mark.parametrize(
    ("second", "at", "complaint"),
    [
        (frame(5, 1, 0x5D), 0.0101, "before the line was free"),
        (frame(5, 1, 0x7D), 1, "kept FCB"),
        (frame(5, 1, 0x4D), 1, "opens with FCB 0"),
        (frame(6, 1, 0x5D), 1, "no opening"),
        (frame(5, 1, 0x69), 1, "must not carry"),
        (frame(5, 1, 0x5D), 0.02, "Min_Slave_Intervall"),
    ],
)
def test_the_referee_objects(second, at, complaint):
    referee = Referee(derive_timing(93_750), retries=1, min_interval_s=0.025)
    referee(frame(5, 1, 0x6D), 0, frame(1, 5, 0x08, data=b"\0"), 0.01)
    with pytest.raises(BrokenRuleError, match=complaint):
        referee(second, at, None, None)
