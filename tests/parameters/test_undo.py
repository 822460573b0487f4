"""A change for a while is put back however its block ends, or else its note stays."""

import pytest

from profitool.base.errors import BusError, DeviceError
from profitool.parameters.codec import encode
from profitool.parameters.undo import is_back, undone_afterwards
from profitool.parameters.undo_notes import Notebook, all_leftovers
from tests.pa_rig import PaRig
from tests.parameters.small_meter import TABLE, SmallMeter


def preset_for_a_while(rig, meanwhile):
    with rig.session() as opened:
        device = opened.device
        trigger = device.parameters.find("TOT1.SET_TOT")
        with undone_afterwards(device, Notebook("COM9"), "TOT1 may be held.", [(trigger, b"\0")]):
            device.write(trigger, b"\2")
            meanwhile()


def test_the_note_is_there_first_and_goes_last(undo_folder):
    rig, seen = PaRig("mfc400"), []
    preset_for_a_while(rig, lambda: seen.extend(undo_folder.glob("*.json")))
    assert (len(seen), list(undo_folder.iterdir()), rig.read("TOT1.SET_TOT")) == (1, [], 0)


def test_ctrl_c_puts_it_back():
    def interrupt():
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        preset_for_a_while(rig := PaRig("mfc400"), interrupt)
    assert (all_leftovers(), rig.read("TOT1.SET_TOT")) == ([], 0)


def test_silence_leaves_the_note():
    rig = PaRig("mfc400")
    with pytest.raises(DeviceError, match=r"TOT1 may be held\. Putting it back failed.*profitool undo --port COM9"):
        preset_for_a_while(rig, lambda: setattr(rig.slave(), "connected", False))
    assert [each.note.what for each in all_leftovers()] == ["TOT1 may be held."]


def test_a_lost_port_leaves_the_note():
    rig = PaRig("mfc400")
    with pytest.raises(BusError, match="TOT1 may be held"):
        preset_for_a_while(rig, lambda: setattr(rig.bus, "plugged_in", False))
    assert len(all_leftovers()) == 1


def test_an_acknowledged_write_is_no_proof(monkeypatch):
    rig = PaRig("mfc400")
    with pytest.raises(DeviceError, match=r"SET_TOT holds preset"):
        preset_for_a_while(
            rig, lambda: monkeypatch.setattr("profitool.sim.process.Totalizer.take_set_tot", lambda *_: None)
        )
    assert len(all_leftovers()) == 1


@pytest.mark.parametrize(("found", "wanted", "back"), [(0, 0, True), (1, 0, False), (1, 1, False)])
def test_a_simulation_is_back_with_another_value_only_if_it_is_off(found, wanted, back):
    meter, simulate = SmallMeter(), TABLE.find("SIMULATE")
    meter.write(simulate, encode(simulate, f"status=80 value=1 enabled={found}"))
    assert is_back(meter, [(simulate, encode(simulate, f"status=80 value=2 enabled={wanted}"))]) == back
