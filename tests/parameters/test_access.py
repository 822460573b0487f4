import pytest

from profitool.base.errors import DeviceError, InputError, PortLostError
from profitool.parameters.access import ParameterRefusedError, Reading, read_parameter, read_parameters
from profitool.parameters.codec import encode
from profitool.parameters.writing import UncertainWriteError, holds, perform_write, prepare_write, prepare_write_at
from tests.parameters.small_meter import TABLE, SmallMeter


@pytest.fixture
def meter():
    return SmallMeter()


def test_a_reading_has_its_unit_with_the_code(meter):
    assert read_parameter(meter, TABLE.find("RANGE_MAX")).text == "1.0 kg/s (1322)"
    meter.memory["FLOW.UNIT"] = b"\x06\x4a"
    assert read_parameter(meter, TABLE.find("RANGE_MAX")).text == "1.0 (unit code 1610)"


def test_a_refusal_does_not_end_a_list_of_readings(meter):
    refused, read = read_parameters(meter, [TABLE.find("CODE"), TABLE.find("ADDRESS")])
    assert (refused.refusal, read.value) == ("Invalid index.", 126)


def test_a_device_that_groups_its_reads_is_asked_once(meter):
    requests = []

    def read_many(parameters, progress):
        requests.append([each.name for each in parameters])
        return {each: meter.memory[each.qualified_name] for each in parameters}

    meter.read_many = read_many
    readings = read_parameters(meter, map(TABLE.find, ["RANGE_MIN", "RESET", "RANGE_MAX"]))
    assert requests == [["RANGE_MIN", "RANGE_MAX", "UNIT"]]
    assert [each.unit for each in readings] == ["kg/s", None, "kg/s"]


def test_nothing_is_written_until_the_question_is_answered(meter):
    write = prepare_write(meter, TABLE.find("CUT_OFF"), "7,5")
    assert (write.question, meter.writes) == ("Change FLOW.CUT_OFF from 0.0 % to 7.5 %?", [])
    assert perform_write(meter, write).ok
    assert meter.memory["FLOW.CUT_OFF"] == bytes.fromhex("40 F0 00 00")


@pytest.mark.parametrize(
    ("name", "text", "question"),
    [
        ("RESET", "1", "This is a factory reset. Write defaults (1) to PB.RESET?"),
        ("RESET", "nothing", "Write nothing (2) to PB.RESET?"),
        ("ADDRESS", "7", "This is an address change. Change PB.ADDRESS from 126 to 7?"),
    ],
)
def test_the_question_names_the_hazard(meter, name, text, question):
    assert prepare_write(meter, TABLE.find(name), text).question == question


@pytest.mark.parametrize(("name", "reason"), [("SERIAL", "read-only"), ("CODE", "to PB.STATE too")])
def test_access_is_checked_first(meter, name, reason):
    with pytest.raises(InputError, match=reason):
        prepare_write(meter, TABLE.find(name), "1")


def test_a_device_may_check_a_range_of_its_own(meter):
    def check(parameter, raw):
        raise InputError("Too high for this sensor.")

    meter.check = check
    with pytest.raises(InputError, match="Too high"):
        prepare_write(meter, TABLE.find("RANGE_MAX"), "5")


def test_a_write_that_the_device_drops_is_noticed(meter):
    meter.ignores.add("FLOW.CUT_OFF")
    assert not perform_write(meter, prepare_write(meter, TABLE.find("CUT_OFF"), "1")).ok


def test_a_refusal_names_the_lock(meter):
    meter.memory["PB.LOCK"] = b"\0\0"
    with pytest.raises(ParameterRefusedError, match=r"Access denied\. Unlock PB\.LOCK\."):
        perform_write(meter, prepare_write(meter, TABLE.find("CUT_OFF"), "1"))


def test_a_unit_whose_code_no_source_confirms_is_marked():
    reading = Reading(TABLE.find("RANGE_MAX"), bytes.fromhex("3F 80 00 00"), "g/l", 1105)
    assert reading.text == "1.0 g/l (1105)"


def test_a_setting_whose_old_value_is_withheld_is_not_written(meter):
    meter.busy.add("FLOW.CUT_OFF")
    with pytest.raises(ParameterRefusedError, match="Busy"):
        prepare_write(meter, TABLE.find("CUT_OFF"), "2")


def test_a_refusal_keeps_its_own_hint_where_no_lock_is_on(meter):
    def refuse(parameter, raw):
        raise ParameterRefusedError("Access denied.", "Use the display.")

    meter.write = refuse
    with pytest.raises(ParameterRefusedError, match=r"^Access denied\. Use the display\.$"):
        perform_write(meter, prepare_write(meter, TABLE.find("CUT_OFF"), "2"))


def test_the_question_shows_that_a_text_is_emptied(meter):
    meter.memory["PB.TAG"] = b"FT-1    "
    assert prepare_write(meter, TABLE.find("PB.TAG"), "").question == "Change PB.TAG from FT-1 to empty?"


@pytest.mark.parametrize(
    ("name", "value", "rounded", "other"),
    [
        ("SHARES", "1; 2; 3", "1; 2; 3.0000002", "1; 2; 3.001"),
        ("SCALE", "at_100=3", "at_100=3.0000002", "at_100=3.001"),
    ],
)
def test_a_read_back_may_differ_by_rounding_in_any_field(meter, name, value, rounded, other):
    parameter = TABLE.find(name)
    written, *found = (encode(parameter, each, meter.read(parameter)) for each in (value, rounded, other))
    assert [(each == written, holds(parameter, each, written)) for each in found] == [(False, True), (False, False)]


def fail_reading(meter, error):
    def read(parameter):
        raise error

    meter.read = read


@pytest.mark.parametrize(
    ("name", "error", "raised"),
    [
        ("OFFSET", DeviceError("No answer."), UncertainWriteError),
        ("OFFSET", PortLostError("Unplugged."), PortLostError),
        ("ADDRESS", PortLostError("Unplugged."), PortLostError),
    ],
)
def test_a_write_that_is_not_read_back_is_no_success(meter, name, error, raised):
    write = prepare_write(meter, TABLE.find(name), 7)
    fail_reading(meter, error)
    with pytest.raises(raised, match=f"{name} = 7 was written, but not read back"):
        perform_write(meter, write)


def test_silence_after_a_new_line_setting_is_expected(meter):
    write = prepare_write(meter, TABLE.find("ADDRESS"), 7)
    fail_reading(meter, DeviceError("No answer."))
    assert perform_write(meter, write).read_back is None


@pytest.mark.parametrize(("value", "is_taken", "is_told"), [(7, True, True), (7, False, False), (0, True, False)])
def test_a_refused_write_is_called_written_only_if_the_value_has_changed(meter, value, is_taken, is_told):
    if is_taken:
        meter.fails_after = 1, ParameterRefusedError("Access denied.")
    else:
        meter.refuses.add("FLOW.OFFSET")
    with pytest.raises(ParameterRefusedError) as refusal:
        perform_write(meter, prepare_write(meter, TABLE.find("OFFSET"), value))
    assert ("But it was written" in refusal.value.message) == is_told


def test_bytes_for_a_commands_address_are_a_command_even_if_it_can_be_read(meter):
    meter.read = lambda parameter: b"\0"
    write = prepare_write_at(meter, TABLE.find("RESET").location, b"\1")
    assert write.question.startswith("This is PB.RESET. This is a factory reset. Write 01 to ")
