import re
from itertools import pairwise

import pytest

from profitool.base.text import parameter_key
from profitool.devices.fsm4000.parameters import parameters

SECTIONS = {
    "RB": ("2.2.1", "2.2.2", "2.3"),
    "AI2": ("2.3.2", "2.3.3", "2.4"),
    "PID": ("2.4.3", "2.4.4", "2.4.5"),
    "TB": ("2.5.2.1", "2.5.3", "2.6"),
    "DIAG": ("2.6.4.1", "2.6.5", "2.6.6"),
}
# The manual's misprints, and its signs that a name cannot hold.
SPELLING = {
    "elektrode": "electrode",
    "erroregister": "errorregister",
    "simlation": "simulation",
    "totzalizer": "totalizer",
    "interruptl": "interrupt",
    "warningssimulation": "warningsimulation",
    "rcasour": "rcasout",
    "settingupworking": "startup",
    ">f": "forward",
    "<r": "reverse",
    "10m/s": "",
    "[1t]": "",
    "(snr)": "",
    ".": "",
    "/": "",
}
TYPES = {"Unsigned8": "u8", "Unsigned16": "u16", "Unsigned32": "u32", "Signed16": "i16", "Float": "float"}
ROW = re.compile(
    r"^(\d+) .*? (Unsigned ?\d+|Signed 16|Float|Bit ?String|(?:Octet|Visible) String|Date|Record|DS-[\w-]+) (\d+) (.*)",
    re.M,
)


def by_index(block):
    """Without the elements of records."""
    return {each.location.index: each for each in parameters().in_block(block) if "." not in each.name}


def respelt(name):
    key = parameter_key(name)
    for printed, ours in SPELLING.items():
        key = key.replace(printed, ours)
    return key


def rows_of(section, block):
    """Each index's text, up to the next parameter's row."""
    text = section(*SECTIONS[block][:2])
    starts = list(ROW.finditer(text))
    return {int(row[1]): text[row.start() : after.start()] for row, after in pairwise(starts)}


def number(text):
    return float(text.replace(",", "."))


def test_every_block_has_all_its_indices():
    last = {"RB": 41, "TB": 105, "DIAG": 52, "AI1": 36, "AI2": 36, "AI3": 36, "PID": 68}
    assert {block: list(by_index(block)) for block in parameters().blocks} == {
        block: list(range(1, index + 1)) for block, index in last.items()
    }


def test_the_channels():
    choices = parameters().find("AI1.CHANNEL").choices
    assert [choices[channel].split()[0] for channel in (1, 2, 3, 4)] == ["flow", "forward", "reverse", "difference"]


def test_a_value_has_its_status_first():
    assert [field.name for field in parameters().find("AI1.OUT").fields] == ["status", "value"]


@pytest.mark.parametrize(
    ("text", "names"),
    [("1349", ["CAL_UNIT", "UNIT_QMAX"]), ("91", ["ACTUAL_ERROR_REGISTER"]), ("piston pump", ["OPERATING_MODE"])],
)
def test_a_search_finds_codes_indices_and_choices(text, names):
    assert [each.name for each in parameters().search(text)] == names


@pytest.mark.parametrize("block", SECTIONS)
def test_names_are_at_the_manuals_indices(section, block):
    rows = re.findall(r"^([A-Z].*) (\d+)$", section(*SECTIONS[block][1:]), re.M)
    ours = by_index(block)
    assert len(rows) >= len(ours) - 1  # the manual's list lacks TB.QMIN
    assert [(name, index) for name, index in rows if respelt(name) != parameter_key(ours[int(index)].name)] == []


@pytest.mark.parametrize("block", SECTIONS)
def test_types_sizes_and_access_are_the_manuals(section, block):
    rows = ROW.findall(section(*SECTIONS[block][:2]))
    ours = by_index(block)
    assert len(rows) > 0.85 * len(ours)  # the rest have no type, or lost their index to the layout
    for index, printed, size, rest in rows:
        parameter = ours[int(index) or 60]  # TB index 60 is printed as 0
        kind = printed.replace(" ", "").replace("DS-33", "DS-65")
        if kind in TYPES or re.fullmatch(r"DS-\d+", kind):
            assert parameter.type == TYPES.get(kind, kind), parameter.name
        assert parameter.size == int(size), parameter.name
        assert parameter.writable == (not re.match(r"(\S+ )?(read only|-|r)( |$)", rest, re.I)), parameter.name


@pytest.mark.parametrize(("index", "size"), [(40, 16), (41, 16), (42, 60), (43, 39), (84, 9), (85, 8)])
def test_record_sizes(index, size):
    assert by_index("TB")[index].size == size


def test_ranges_are_the_manuals(section):
    pattern = re.compile(r"Lower Limit: (-?[\d,]+)\n(?:Index .*\n)?Upper Limit: ([\d,]+)\n")
    printed = {index: pattern.search(text) for index, text in rows_of(section, "TB").items() if index < 82}
    assert sum(map(bool, printed.values())) == 12
    for index, limits in printed.items():
        if limits:
            assert by_index("TB")[index].fields[-1].range == (number(limits[1]), number(limits[2]))


def test_the_limits_of_the_checks_are_the_manuals(section):
    rows = rows_of(section, "DIAG")
    for index in range(15, 36, 2):
        name = by_index("DIAG")[index].name
        lower, upper = (parameters().find(f"DIAG.{name}.{part}") for part in ("LOWER", "UPPER"))
        factory, *ranges = (tuple(map(number, pair)) for pair in re.findall(r"(-?[\d,]+) to \+?(\d+)", rows[index]))
        assert (float(lower.default), float(upper.default)) == factory
        assert (lower.fields[0].range, upper.fields[0].range) == (ranges[0], ranges[-1])


@pytest.mark.parametrize("index", [37, 38])
def test_unit_codes_are_the_manuals(section, index):
    printed = re.findall(r"(\d{4}): (\S+)", rows_of(section, "TB")[index])
    assert by_index("TB")[index].choices == {int(code): name for code, name in printed}


@pytest.mark.parametrize(
    ("block", "index"),
    [*(("TB", index) for index in (33, 34, 35, 36, 48, 49, 56, 70, 71, 76, 99)), ("DIAG", 9), ("DIAG", 37)],
)
def test_choices_have_the_manuals_codes(section, block, index):
    printed = re.findall(r"(?:^| )(\d+) ?: ", rows_of(section, block)[index], re.M)
    assert set(by_index(block)[index].choices) == set(map(int, printed))
