import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from profitool.base.errors import InputError
from profitool.devices.bit_registers import bit_registers, find_register
from profitool.devices.fsm4000.bit_registers import REGISTERS
from profitool.devices.fsm4000.messages import messages
from profitool.devices.fsm4000.parameters import parameters


def decode(name, text):
    return find_register("fsm4000", name).decode(bytes.fromhex(text))


def codes(name, text):
    return [event.code for event in decode(name, text)[0]]


@pytest.mark.parametrize(
    ("name", "text", "code", "words"),
    [
        ("error", "01 00 00 00", "Error 0", "Empty pipe"),
        ("error", "00 08 00 00", "Error D", "Old primary"),
        ("warning", "01 00 00 00", "Warning 2", "Totalizer reset"),
        ("warning", "80 00 00 00", "Warning 10", "Reverse Q"),
        ("status", "00 01 00 00", None, "Function test on"),
    ],
)
def test_the_manuals_worked_examples(name, text, code, words):
    (event,), _ = decode(name, text)
    assert event.code == code
    assert event.text.startswith(words)


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("diagnosis_error", "01 00 00 00", "Coil current is below"),
        ("diagnosis_warning", "80 00 00 00", "Coil temperature is above"),
        ("diagnosis_history", "00 00 00 08", "Electrodes not connected"),
        ("block_err", "40 00", "Block configuration error"),
        ("block_err", "10 00", "Simulate active"),
        ("block_err", "01 00", "Input failure"),
        ("block_err", "00 20", "Lost static data"),
        ("block_err", "00 10", "Lost NV data"),
        ("block_err", "00 01", "Out of service"),
        ("xd_error", "16", "I/O error"),
        ("xd_error", "17", "Data integrity error"),
    ],
)
def test_the_other_registers(name, text, words):
    (event,), _ = decode(name, text)
    assert event.text.startswith(words)


def test_the_factory_masks_pass_what_the_manual_says():
    assert sorted(codes("error_mask", "EF 3F 00 00")) == [f"Error {each}" for each in "012356ABCDEFG"]
    assert sorted(codes("warning_mask", "02 00 03 00")) == ["Warning 1", "Warning 15", "Warning 16"]


def test_a_mask_is_no_fault_and_names_what_it_holds_back():
    events, notes = decode("error_mask", "EF 0F 00 00")
    assert {event.namur for event in events} == {"I"}
    assert "differs from the factory setting" in notes[0]
    assert notes[1:] == ("It holds back Error G and Error E.",)


@pytest.mark.parametrize(
    ("name", "fixed"),
    [("error_mask", "Error 6, Error 5, Error 2, Error 1 and Error C"), ("warning_mask", "Warning 1 and Warning 15")],
)
def test_a_mask_that_the_meter_cannot_have_is_questioned(name, fixed):
    assert f"does not let {fixed} be taken out" in decode(name, "00 00 00 00")[1][-1]


def test_the_worst_comes_first_and_an_unknown_bit_last_and_raw():
    events, _ = decode("error", "13 08 00 00")
    assert [event.code for event in events] == ["Error 1", "Error 0", "Error D", None]
    assert (events[-1].source, events[-1].raw) == ("unknown", b"\x10\0\0\0")


@pytest.mark.parametrize(
    ("name", "text", "meaning"),
    [("block_err", "80 00", "Out of service"), ("xd_error", "22", "I/O error"), ("error", "00 00 00 80", "Empty pipe")],
)
def test_a_hosts_other_notation_is_offered_but_not_taken(name, text, meaning):
    (event,), notes = decode(name, text)
    assert event.source == "unknown"
    assert notes[0].endswith(f"it means: {meaning}.")


def test_a_wrong_length_is_refused():
    with pytest.raises(InputError, match="holds 4 bytes, not 2"):
        decode("error", "01 00")


@given(st.sampled_from([name for name in REGISTERS if name != "xd_error"]), st.binary(min_size=4, max_size=4))
def test_every_set_bit_gives_one_event_with_a_remedy(name, raw):
    raw = raw[: REGISTERS[name].size]
    events, _ = REGISTERS[name].decode(raw)
    assert len(events) == int.from_bytes(raw).bit_count()
    assert all(event.remedy and event.namur for event in events)


def test_one_table_lists_every_devices_registers():
    assert {("fcx400", "health"), ("fsm4000", "xd_error")} <= {(each.device, each.name) for each in bit_registers()}


@pytest.mark.parametrize("name", ["Error-Mask", "Mask for error register", "TB.MASK_FOR_ERROR_REGISTER"])
def test_a_register_is_found_by_the_name_that_a_host_shows(name):
    assert find_register("FSM4000", name).name == "error_mask"


def test_registers_agree_with_the_parameter_table():
    for register in REGISTERS.values():
        parameter = parameters().find(register.parameter)
        assert parameter.size == register.size
        assert f"{parameter.location})" in register.summary


def test_remedies_point_to_real_parameters():
    kinds = {register.kind for register in REGISTERS.values()}
    remedies = " ".join(message.remedy for kind in kinds for message in messages(kind).values())
    references = re.findall(r"((?:TB|DIAG)\.[A-Z_]+)(?:(?: \(|, )index (\d+))?", remedies)
    assert len(references) > 20
    for name, index in references:
        assert index in ("", str(parameters().find(name).location.index))


@pytest.mark.parametrize(("kind", "first", "last"), [("error", "3.2", "3.3"), ("warning", "3.3", "3.4")])
def test_each_code_is_on_the_manuals_bit(section, kind, first, last):
    rows = re.findall(r"^Bit \d.*? Bitstring (\d+) ((?:Error|Warning) \w+)", section(first, last), re.M)
    assert {bit: each.code for bit, each in messages(kind).items()} == {int(bit): code for bit, code in rows}


def test_the_status_register_has_the_manuals_bits(section):
    rows = re.findall(r"^Bit \d.*? Bitstring (\d+) (\w.*)", section("3.4", "3.5"), re.M)
    assert set(messages("status")) == {int(bit) for bit, _ in rows}
    for bit, name in rows:
        assert all(word in messages("status")[int(bit)].text for word in name.split() if len(word) > 2)


def test_the_diagnosis_registers_have_the_manuals_bits(section):
    rows = re.findall(r"^Bit \d.*? Bitstring (\d+) (\w.*)", section("2.6.7", "2.7"), re.M)
    assert set(messages("diagnosis")) == {int(bit) for bit, _ in rows}
    for bit, name in rows:
        text = messages("diagnosis")[int(bit)].text.lower()
        assert all(word in text for word in name.lower().replace("elektrode", "electrode").split())


@pytest.mark.parametrize("kind", ["error", "warning"])
def test_priorities_are_the_factorys(section, kind):
    rows = re.findall(rf"Bit (\d+) {kind.title()} .* : (\d+)", section("102", "104"))
    ours = {bit: each.priority for bit, each in messages(kind).items() if each.priority}
    assert ours == {int(bit): int(priority) for bit, priority in rows}
