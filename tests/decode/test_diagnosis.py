import pytest
from hypothesis import given
from hypothesis import strategies as st

from profitool.base.errors import InputError
from profitool.decode.bit_map import bit_map
from profitool.decode.diagnosis import decode_diagnosis
from profitool.devices.catalog import describe
from profitool.gsd.files import parse_gsd, read_gsd
from tests.devices.stations import at_bit, pa_diagnosis, slots_of

HEAD = '#Profibus_DP\nVendor_Name="V"\nModel_Name="M"\nIdent_Number=0x1234\nModular_Station=1\nMax_Module=8\n'
MODULES = """
Module="Two parts" 0x10,0x20
1
EndModule
Module="Inputs" 0x11
2
Channel_Diag(16)="Sensor supply missing"
EndModule
"""
PLAIN = HEAD + 'Unit_Diag_Bit(1)="Fuse blown"\nUnit_Diag_Bit_Help(1)="Change F1"\n' + MODULES
DPV1 = HEAD + 'DPV1_Slave=1\nUnitDiagType=1\nX_Unit_Diag_Bit(24)="Module fault"\nEndUnitDiagType\n' + MODULES
SLOTS = slots_of(("Two parts", "10 20"), ("Inputs", "11"))


def decode(blocks, gsd=DPV1, status="08"):
    description = describe(gsd=parse_gsd(gsd)) if gsd else None
    return decode_diagnosis(bytes.fromhex(f"{status} 0C 00 01 12 34 {blocks}"), description, SLOTS)


def of_source(diagnosis, source):
    return [event for event in diagnosis.events if event.source == source]


@pytest.mark.parametrize(
    ("status", "health"),
    [
        ("00 0C 00 01", "ok"),
        ("02 05 00 FF", "ok"),
        ("06 05 00 FF", "failure"),
        ("42 05 00 FF", "failure"),
        ("12 05 00 FF", "failure"),
        ("08 0C 00 01", "failure"),
        ("00 0E 00 01", "check"),
    ],
)
def test_health_of_the_standard_bytes(status, health):
    assert decode_diagnosis(bytes.fromhex(status + "80 E0")).health == health


def test_a_diagnosis_alone_does_not_show_that_a_hints_condition_holds():
    assert "A3" not in decode_diagnosis(bytes.fromhex("06 05 00 FF 06 49")).events[0].remedy
    assert "IDENT_NUMBER_SELECTOR" not in decode_diagnosis(bytes.fromhex("42 05 00 FF 45 12")).events[0].remedy


@pytest.mark.parametrize(
    ("bits", "namur", "status"),
    [
        ((40, 74), "F", "0x24"),  # the totalizer's event is S from the factory
        ((24, 74), "F", "0x0C"),
        ((37, 74), "M", "0xA8"),
        ((41, 74), "S", "0x78"),
        ((40, 60, 74), "S", "0x78"),  # a process failure accounts for the F
        ((40, 72, 74), "S", "0x78"),  # either event may be the F
    ],
)
def test_a_changed_class_is_shown_where_diagnosis_settles_it(bits, namur, status):
    block = sum(1 << bit for bit in bits) | 1 << 55 | 0x0100FE
    events = decode_diagnosis(bytes.fromhex("08 0C 00 02 45 12 0E") + block.to_bytes(13, "little")).events
    event = next(each for each in events if each.bit == 74)
    assert event.namur == namur
    assert status in " ".join(event.notes)


def test_too_few_bytes_are_refused():
    with pytest.raises(InputError, match="at least 6 bytes"):
        decode_diagnosis(bytes.fromhex("00 0C 00"))


def test_odd_standard_bytes_are_noted():
    notes = " ".join(decode_diagnosis(bytes.fromhex("00 40 01 01 12 34")).notes)
    assert "always set" in notes
    assert "00 40 01" in notes


def test_the_ident_in_the_reply_wins_over_another_expected_device():
    diagnosis = decode_diagnosis(pa_diagnosis(0x4512, 55, 63), describe("fmt4xx"))
    assert (diagnosis.device, at_bit(diagnosis, 63).code) == ("mfc400", "F_SENSOR")
    assert "0x3435" in diagnosis.notes[0]


def test_identifier_positions_are_mapped_to_modules():
    events = of_source(decode("42 0F"), "identifier")
    assert [event.slot for event in events] == [1, 2, None]
    assert "Inputs" in events[1].text


def test_channel_blocks_name_the_module_and_use_its_texts():
    standard, vendor, unknown = of_source(decode("81 83 21  82 41 30  82 41 31"), "channel")
    assert (standard.text, standard.namur) == ("Slot 1 (Two parts), output channel 3: short circuit", "F")
    assert vendor.text == "Slot 2 (Inputs), input channel 1: Sensor supply missing"
    assert unknown.raw == bytes.fromhex("82 41 31")


def test_module_status():
    events = of_source(decode("05 82 00 00 0E"), "status")
    assert [event.text for event in events] == ["Slot 1 (Two parts) is the wrong module", "Slot 2 (Inputs) is missing"]


@pytest.mark.parametrize(("specifier", "health"), [("01", "failure"), ("02", "ok"), ("0B", "failure")])
def test_an_alarm_that_has_gone_is_no_fault(specifier, health):
    diagnosis = decode(f"05 01 02 {specifier} 01")
    (alarm,), (text,) = of_source(diagnosis, "alarm"), of_source(diagnosis, "gsd")
    assert alarm.text.startswith("Slot 2 (Inputs): diagnostic alarm")
    assert (text.text, text.slot, diagnosis.health) == ("Module fault", 2, health)


def test_pa_bits_stay_active_when_another_event_disappears():
    diagnosis = decode_diagnosis(pa_diagnosis(0x9700, 40, specifier=2, size=4))
    assert (diagnosis.health, [event.bit for event in diagnosis.events]) == ("failure", [40])


def test_a_vendors_block_reads_with_its_texts_and_keeps_unknown_bits():
    diagnosis = decode("03 02 80", PLAIN)
    fuse = at_bit(diagnosis, 1)
    assert (fuse.source, fuse.text, fuse.remedy) == ("gsd", "Fuse blown", "Change F1")
    assert (at_bit(diagnosis, 15).source, diagnosis.health) == ("unknown", "failure")


def test_without_a_gsd_a_device_block_is_shown_raw():
    (event,) = decode("03 02 80", gsd=None, status="00").events
    assert (event.source, event.raw) == ("unknown", bytes.fromhex("03 02 80"))


@pytest.mark.parametrize("rest", ["07 01 02", "00 11 22", "81 83", "44 01", "40"])
def test_a_malformed_block_is_shown_raw_after_the_good_ones(rest):
    diagnosis = decode("42 04" + rest, status="00")
    assert [(event.source, event.raw) for event in diagnosis.events] == [
        ("identifier", None),
        ("unknown", bytes.fromhex(rest)),
    ]


def test_a_cut_off_pa_block_still_gives_the_bits_that_are_there():
    raw = pa_diagnosis(0x3435, 40, 55, 66, ext_diag=True)[:-3]
    diagnosis = decode_diagnosis(raw)
    assert at_bit(diagnosis, 66).code == "NV_DATA_DEFECT"
    assert of_source(diagnosis, "unknown")[0].raw == raw[6:]


def test_a_vendors_file_for_our_meter_wins_and_keeps_our_texts(gsd_folder):
    texts = 'DPV1_Slave=1\nUnit_Diag_Bit(16)="Appears"\nUnit_Diag_Bit(63)="Theirs"\nUnit_Diag_Bit(99)="New alarm"\n'
    gsd_folder.mkdir()
    (gsd_folder / "ABB_3435.gsd").write_text(HEAD.replace("1234", "3435") + texts + MODULES, encoding="ascii")
    assert describe("fmt4xx").gsd.vendor == "V"
    diagnosis = decode_diagnosis(pa_diagnosis(0x3435, 63, 99))
    assert [(event.source, event.code) for event in diagnosis.events] == [
        ("extension", "DISPLAY_TOTALIZER_ROLLOVER"),
        ("gsd", None),
    ]
    assert at_bit(diagnosis, 99).text == "New alarm"


def test_a_real_pa_meters_texts(test_data):
    gsd = read_gsd(test_data / "gsd/files/eh3x152a.gsd")
    diagnosis = decode_diagnosis(pa_diagnosis(0x152A, 29, 55, 96, ext_diag=True, size=12), describe(gsd=gsd))
    assert [event.bit for event in diagnosis.events] == [29, 96, 55]
    assert at_bit(diagnosis, 96).text.startswith("Empty pipe detected")


@pytest.mark.parametrize("with_gsd", [False, True])
def test_a_real_healthy_et200s_has_no_events(test_data, with_gsd):
    description = describe(gsd=read_gsd(test_data / "gsd/files/SI0180E0.GSG")) if with_gsd else None
    raw = bytes.fromhex("00 0C 00 01 80 E0 49" + "00" * 8 + "14 82" + "00" * 18)
    assert decode_diagnosis(raw, description).events == ()


def test_the_bit_map_explains_bits_that_are_not_set():
    meanings = bit_map(bytes.fromhex("08 0C 00 01 34 35 0E FE 00 01 00 20 00 80 80 00 00 00 00 00"))
    assert (meanings[0].bits[2].code, meanings[0].is_set(2), meanings[0].is_set(3)) == ("cfg_fault", False, True)
    assert (meanings[11].label, meanings[11].bits[5].number) == ("DIAGNOSIS 2", 37)
    assert (meanings[15].bits[2].code, meanings[15].bits[2].namur) == ("NV_DATA_DEFECT", "F")


def test_the_bit_map_uses_the_gsd_and_the_modules():
    meanings = bit_map(bytes.fromhex("00 0C 00 01 12 34 02 00 42 00"), describe(gsd=parse_gsd(PLAIN)), SLOTS)
    assert meanings[7].bits[1].text == "Fuse blown"
    assert meanings[9].bits[2].text.startswith("Slot 2 (Inputs)")


DESCRIPTIONS = [describe(gsd=parse_gsd(text)) for text in (PLAIN, DPV1)]
BLOCK_STARTS = st.sampled_from(["", "0EFE", "05FE", "02FE", "11", "0682", "0601", "43", "81"]).map(bytes.fromhex)


@given(st.binary(min_size=4, max_size=4), BLOCK_STARTS, st.binary(max_size=30))
def test_any_bytes_decode_and_ext_diag_is_never_silent(status, start, rest):
    for description in [*DESCRIPTIONS, *map(describe, ("fmt4xx", "mag6000", "0x4321"))]:
        raw = status + description.ident.to_bytes(2) + start + rest
        diagnosis = decode_diagnosis(raw, description, SLOTS)
        assert diagnosis.events or "ext_diag" not in diagnosis.flags
        assert [(each.value, len(each.bits)) for each in bit_map(raw, description, SLOTS)] == [
            (byte, 8) for byte in raw
        ]
