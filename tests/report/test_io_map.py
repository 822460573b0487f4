import csv
import io

import pytest
from lxml import etree, html

from tests.rig import bus_text, station

GOOD = station(5, "fmt4xx", ["AI", "empty", "AI", "empty", "empty", "empty", "SETTOT_TOTAL"], tag="<FT-101>")
BAD = station(6, "mag6000", ["AI", "MODETOT"])


@pytest.fixture
def validate(profitool, tmp_path):
    def run(document_format, *stations):
        (tmp_path / "bus.toml").write_text(bus_text(*stations), encoding="utf-8")
        return profitool("validate", tmp_path / "bus.toml", "--format", document_format)

    return run


def test_csv_lists_each_signal_with_its_offset(validate):
    rows = csv.DictReader(io.StringIO(validate("csv", GOOD).stdout_bytes.decode("utf-8-sig")))
    assert [(row["kind"], row["slot"], row["offset"], row["size"], row["data_type"]) for row in rows] == [
        ("input", "1", "0", "5", "float+status"),
        ("input", "3", "5", "5", "float+status"),
        ("input", "7", "10", "5", "float+status"),
        ("output", "7", "0", "1", "byte"),
    ]


def test_the_page_gives_no_offsets_for_a_station_with_an_error(validate):
    result = validate("html", GOOD, BAD)
    page = html.fromstring(result.stdout_bytes)
    good, bad = (page.get_element_by_id(f"station-{address}").text_content() for address in (5, 6))
    assert result.exit_code == 1
    assert all(each in good for each in ("<FT-101>", "10..14", "42 84 08 05 00 42 84 08 05 00 00 00 C1 80 84 85"))
    assert "MODETOT" in bad
    assert "0..4" not in bad


def test_xml_is_valid_for_a_bus_and_for_one_station(validate, profitool, xsd):
    bus = etree.fromstring(validate("xml", GOOD, BAD).stdout_bytes)
    alone = etree.fromstring(profitool("validate", "--device", "mass6000", "--format", "xml").stdout_bytes)
    xsd.assertValid(bus)
    xsd.assertValid(alone)
    assert bus.xpath("station/signal[@direction='input']/@offset") == ["0", "5", "10"]
    assert (alone.get("source"), alone.find("station").get("address")) == ("mass6000", None)


def test_junit_blames_the_station_or_the_bus(validate):
    def failed(*stations):
        return etree.fromstring(validate("junit", *stations).stdout_bytes).xpath("//testcase[failure]/@name")

    assert failed(GOOD) == []
    assert failed(GOOD, BAD) == ["station 6"]
    assert failed(GOOD, station(5)) == ["bus"]


def test_gsd_check_gives_a_test_for_each_file(profitool, fixtures, tmp_path):
    files = fixtures.parent / "profitool/devices/profile/profitool_profile_9740.gsd", tmp_path / "lost.gsd"
    result = profitool("gsd", "check", *files, "--output", tmp_path / "check.xml")
    suite = etree.parse(tmp_path / "check.xml").find("testsuite")
    assert (result.exit_code, suite.get("tests"), suite.xpath("*[failure]/@name")) == (2, "2", [str(files[1])])
