"""No more is read than a job needs, and nothing that was read outlives the job."""

import pytest

from profitool.base.errors import InputError
from profitool.jobs.parameters import read_named
from profitool.pa.blocks import split_view
from tests.pa_rig import PaRig

READ = 0x5E
MANUAL_AI = "00 07  10 98 08  00 00 00 00 00 00 00 00  40 F0 00 00 80"  # tables 5 and 87 of the profile


def read_by_name(rig, name):
    with rig.reading().open_device(5, only=[name]) as opened:
        return read_named(opened.device, name)


def view_of(rig, block_place):
    with rig.session() as opened:
        slot, index = opened.device.connection.read(*block_place)[17:19]
    return f"{slot:02X} {index:02X}"


@pytest.mark.parametrize(("name", "reads"), [("PB.TAG_DESC", 4), ("device_ser_num", 4), ("FLOW.MASS_FLOW", 6)])
def test_a_read_by_name_discovers_only_what_it_needs(name, reads):
    rig = PaRig()
    assert read_by_name(rig, name).raw
    assert len(rig.units(READ)) == reads


@pytest.mark.parametrize("device", ["fmt4xx", "mfc400", "mag6000", "0x9700", "0x9710"])
def test_it_gives_what_the_whole_table_gives(device):
    rig = PaRig(device)
    with rig.session() as opened:
        settings = [each for each in opened.device.parameters if each.role == "setting" and each.unit_from][::9]
        expected = [read_named(opened.device, each.qualified_name) for each in settings]
    assert expected
    assert [read_by_name(rig, each.name) for each in expected] == expected


@pytest.mark.parametrize(
    ("device", "ident", "names"),
    [("fmt4xx", 0x9740, ["FLOW.MASS_FLOW", "INFO.ST_REV"]), ("mass6000", 0x0648, ["VOLUME.ST_REV", "TOT1_TB.ST_REV"])],
)
def test_a_few_blocks_keep_their_names_where_they_alone_would_fit_another_layout(device, ident, names):
    rig = PaRig(device)
    rig.meter().take_ident(ident)
    with rig.session() as opened:
        expected = [opened.device.parameters.find(name).location for name in names]
    with rig.reading().open_device(5, only=names) as opened:
        assert [opened.device.parameters.find(name).location for name in names] == expected


def test_a_bare_name_that_several_blocks_have_is_still_refused():
    with pytest.raises(InputError, match="blocks have a parameter"):
        read_by_name(PaRig(), "PV_FTIME")


def test_a_block_that_is_not_what_the_manual_says_is_not_read_by_its_name():
    rig = PaRig()
    rig.answer("5E 07 10", "5E 07 10 14  00 02 01 02 00 00 00 00 00 00 40 02 03 02 00 00 19 00 00 00")  # a DI
    with pytest.raises(InputError, match="has no parameter"):
        read_by_name(rig, "TOT1.TOTAL")


def test_a_dump_reads_nothing_twice():
    rig = PaRig(modules=["AI", "AI", "AI", "empty", "empty", "empty", "TOTAL", "TOTAL"])
    rig.inspected()
    reads = rig.units(READ)
    assert len(set(reads)) == len(reads) < 90


def test_a_view_gives_mode_revision_and_value_at_once():
    rig = PaRig()
    place = view_of(rig, (1, 16))
    rig.answer(f"5E {place}", f"5E {place} 12 {MANUAL_AI}")
    station = rig.inspected()
    assert (station.values[0].value, [each.code for each in station.findings]) == (7.5, ["block_in_manual"])
    assert "AI1=7," in next(fact.text for fact in station.identity if fact.key == "st_rev")


@pytest.mark.parametrize("reply", ["DE 80 B0 00", f"5E {{}} 13 {MANUAL_AI} 00", "5E {} 12" + " 00" * 18, "5E {} 00"])
def test_without_a_sound_view_each_parameter_is_read(reply):
    rig = PaRig()
    rig.write("AI1.TARGET_MODE", "16")
    place = view_of(rig, (1, 16))
    rig.answer(f"5E {place}", reply.format(place))
    station = rig.inspected()
    assert [each.code for each in station.findings] == ["block_in_manual"]
    assert bytes.fromhex("5E 01 1A") in [each[:3] for each in rig.units(READ)]


def test_a_view_that_two_blocks_claim_gives_neither_its_value():
    rig = PaRig(modules=["AI", "AI", "AI"])
    with rig.session() as opened:
        rig.answer("5E 03 10", f"5E 03 10 14 {opened.device.connection.read(1, 16).hex()}")
    assert rig.inspected().values[2].value == pytest.approx(21.5, abs=1)


@pytest.mark.parametrize(
    ("function", "size"), [("PB", 17), ("AI", 18), ("TOT", 18), ("DI", 15), ("DO", 24), ("AO", 23)]
)
def test_each_view_has_the_profiles_size(function, size):
    view = bytes.fromhex("00 00 08").ljust(30, b"\0")
    assert [length for length in range(30) if split_view(function, view[:length])] == [size]


def test_a_second_dump_reads_everything_again():
    rig = PaRig()
    rig.inspected()
    rig.meter().memory["PB.DEVICE_SER_NUM"] = "NEW"
    rig.reader.asking.read(5, identify=True)
    assert "NEW" in [fact.text for fact in rig.reader.plant().stations[0].identity]
