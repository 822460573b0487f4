import pytest
from pyprofibus.gsd.interp import GsdInterp

from profitool.base.errors import InputError
from profitool.devices.alarms import alarm_table
from profitool.devices.catalog import all_devices, describe
from profitool.devices.device import read_devices
from profitool.devices.family import DEVICES_FOLDER, Assumption, DeviceDataError, Family
from profitool.gsd.files import read_gsd
from profitool.gsd.user_prm import build_prm

PRM_COND = "80 00 08 05 41 00 00 01"
SHIPPED = {
    0x3435: ("fmt4xx", 11, 42, 8, "00 00 08 05 41 00 00 01"),
    0x4512: ("mfc400", 11, 55, 6, PRM_COND),
    0x4513: ("mfc400-pa", 11, 55, 6, PRM_COND),
    0x0649: ("mag6000", 7, 15, 12, "00 00 00"),
    0x0648: ("mass6000", 13, 45, 12, "00 00 00"),
    0x9740: (None, 2, 10, 2, "00 00 00"),
    0x9700: (None, 1, 5, 0, "00 00 00"),
    0x9742: (None, 4, 20, 2, "00 00 00"),
}


def slot_table(gsd):
    return [
        (gsd.default_module(slot).config, {module.config for module in gsd.modules_for(slot)}) for slot in gsd.slots
    ]


@pytest.mark.parametrize("ident", SHIPPED, ids=hex)
def test_shipped_gsd(ident):
    name, slots, inputs, outputs, user_prm = SHIPPED[ident]
    description = describe(ident=ident)
    gsd = description.gsd
    assert (description.name, len(gsd.slots), gsd.findings) == (name, slots, ())
    assert gsd.path.read_text(encoding="ascii").startswith("; NOT ")
    choices = [gsd.modules_for(slot) for slot in gsd.slots]
    assert sum(max(module.input_bytes for module in each) for each in choices) == gsd.max_input_bytes == inputs
    assert sum(max(module.output_bytes for module in each) for each in choices) == gsd.max_output_bytes == outputs
    assert build_prm(gsd.prm, {}).data == bytes.fromhex(user_prm)

    peer = GsdInterp.fromFile(str(gsd.path))
    assert peer.getIdentNumber() == ident
    assert [bytes(module.configBytes) for module in peer.getField("Module")] == [each.config for each in gsd.modules]


def test_fmt4xx_modules_and_slots_are_the_manuals():
    gsd = describe("fmt4xx").gsd
    assert {module.reference: module.config.hex() for module in gsd.modules} == {
        1: "00", 2: "42840805", 3: "418485", 4: "c1808485", 5: "c1818485", 6: "91", 7: "a1",
    }  # fmt: skip
    slots = [(slot.default, [module.reference for module in gsd.modules_for(slot)]) for slot in gsd.slots]
    assert slots == [(2, [1, 2])] * 6 + [(3, [1, 3, 4, 5])] * 2 + [(6, [1, 6])] + [(7, [1, 7])] * 2
    assert list(gsd.rates) == [9_600, 19_200, 45_450, 93_750, 187_500, 500_000, 1_500_000]


@pytest.mark.parametrize("number", ["9700", "9740", "9742"])
def test_our_profile_files_agree_with_the_originals(test_data, number):
    ours, original = describe(number).gsd, read_gsd(test_data / f"gsd/files/pa03{number}.gsd")
    assert (slot_table(ours), ours.rates) == (slot_table(original), original.rates)


@pytest.mark.parametrize("device", all_devices(), ids=lambda device: device.name)
def test_family_data_and_gsd_agree(device):
    for ident, variables in device.variables.items():
        assert list(variables) == [slot.number for slot in describe(device.name, ident=ident).gsd.slots]
    gsd = describe(device.name).gsd
    texts = {each.bit: each.text for each in gsd.diag.unit.bits if each.bit >= 56}
    assert texts == {alarm.bit: alarm.text for alarm in device.alarms.alarms if alarm.bit}
    assert device.needs_coupler == (set(gsd.rates) == {31_250, 45_450, 93_750})


@pytest.mark.parametrize("name", ["mfc400-pa", "MFC400_PA", " mfc 400-pa", "0x4513", "4513", "4513h", "16#4513"])
def test_names_as_people_type_them(name):
    assert describe(name).name == "mfc400-pa"


@pytest.mark.parametrize(("name", "words"), [("mag600", "mean mag6000"), ("fcx400", "Modbus"), ("", "fmt4xx")])
def test_other_names_are_refused(name, words):
    with pytest.raises(InputError, match=words):
        describe(name)


def test_adaptation_keeps_the_device_and_changes_the_layout():
    description = describe("fmt4xx", ident=0x9740)
    assert (description.name, description.gsd.ident, description.variable(2).key) == ("fmt4xx", 0x9740, "tot1")
    assert describe("fmt4xx", ident=0x9742).device is None


def test_a_gsd_of_another_device_is_refused():
    with pytest.raises(InputError, match="0x4512"):
        describe("fmt4xx", describe("mfc400").gsd)


def test_only_our_own_files_rest_on_assumptions(test_data):
    assert describe("mfc400").assumes(Assumption.RATES)
    assert not describe("fmt4xx").assumes(Assumption.RATES)
    assert not describe("mfc400", read_gsd(test_data / "gsd/files/pa039742.gsd")).assumes(Assumption.RATES)


def test_the_fmt4xx_takes_both_forms_of_ai():
    device = describe("fmt4xx").device
    assert device.accepted_configs(b"\x94") == (b"\x94", bytes.fromhex("42 84 08 05"))
    assert device.accepted_configs(b"\x91") == (b"\x91",)


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        (
            "alarms",
            "priority = 44",
            "priorty = 44",
            "alarms.toml, alarm 2: the key 'priorty' is unknown. Use priority.",
        ),
        ("alarms", "bit = 57", "bit = 56", "more than one has 56"),
        ("alarms", "bit = 57", "bit = 55", "alarm 2, bit: it must be a whole number of at least 56"),
        ("alarms", "bit = 57", 'bit = "57"', "alarm 2, bit: it must be a whole number, not text in quotes"),
        ("alarms", 'namur = "S"', 'namur = "X"', "class 3, namur: it cannot be 'X'. Use F, C"),
        ("profibus", 'model = "ABB SensyMaster FMT4xx"', "", "model is missing"),
        ("profibus", "idents = [0x9700]", "idents = [0x9701]", "layout 3, idents: 0x9701 is among the idents of no"),
        ("profibus", "[hints]", "[hints", "not valid TOML: .* line 12"),
    ],
)
def test_data_is_checked_on_load(tmp_path, name, old, new, words):
    path = tmp_path / f"{name}.toml"
    original = (DEVICES_FOLDER / "fmt4xx" / path.name).read_text(encoding="utf-8")
    path.write_text(original.replace(old, new), encoding="utf-8")
    with pytest.raises(DeviceDataError, match=words):
        (alarm_table if name == "alarms" else read_devices)(Family(tmp_path))
