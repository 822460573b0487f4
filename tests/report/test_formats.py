import csv
import io
from dataclasses import replace
from pathlib import Path

import pytest
from lxml import etree, html

from profitool.base.errors import InputError
from profitool.report.formats import Format, format_of, plant_document
from profitool.report.spreadsheet import csv_rows

HOSTILE = '</style><script>alert("&")</script>]]>\x00\x1b[2J\u202e\ud800'
SPELLED_OUT = '</style><script>alert("&")</script>]]>\\x00\\x1b[2J\\u202e\\ud800'


def page_of(plant):
    return html.fromstring(plant_document(plant, Format.HTML))


def words(element):
    return " ".join(" ".join(element.itertext()).split())


def rows_of(plant, decimal_comma=False):
    text = plant_document(plant, Format.CSV, decimal_comma).decode("utf-8-sig")
    return list(csv.DictReader(io.StringIO(text), delimiter=";" if decimal_comma else ","))


@pytest.mark.parametrize(
    ("unit_code", "footnote"),
    [(None, b"The name and the unit are assumed"), (1324, b"The unit was read from the meter")],
)
def test_the_page_calls_a_unit_assumed_only_if_it_was_not_read(plant, unit_code, footnote):
    station = plant.stations[0]
    station = replace(station, values=(replace(station.values[0], assumed=True, unit_code=unit_code),))
    assert footnote in plant_document(replace(plant, stations=(station,)), Format.HTML)


def test_the_page_refers_to_nothing_outside_itself(plant):
    page = page_of(plant)
    targets = page.xpath("//@href | //@src")
    assert "#maintenance" in targets
    assert set(targets) <= {f"#{name}" for name in page.xpath("//@id")}
    assert all(link.startswith("#") for _, _, link, _ in page.iterlinks())


def test_simulated_data_is_marked_in_every_format_and_on_every_printed_page(plant):
    simulated = replace(plant, origin=replace(plant.origin, simulated=True))
    assert '@bottom-left { content: "SIMULATED DATA' in page_of(simulated).findtext(".//style")
    assert b"SIMULATED" not in plant_document(plant, Format.HTML)
    assert b'simulated="true"' in plant_document(simulated, Format.XML)
    assert b'name="simulated" value="true"' in plant_document(simulated, Format.JUNIT)
    assert {row["simulated"] for row in rows_of(simulated)} == {"yes"}


def test_foreign_text_stays_text(plant_saying, xsd):
    plant = plant_saying(HOSTILE)
    page = page_of(plant)
    assert not page.xpath("//script")
    assert SPELLED_OUT in words(page.find(".//h3"))
    xml = etree.fromstring(plant_document(plant, Format.XML))
    xsd.assertValid(xml)
    assert xml.find("station").get("tag") == xml.findtext(".//event/note") == SPELLED_OUT
    assert SPELLED_OUT in etree.fromstring(plant_document(plant, Format.JUNIT)).find(".//failure").get("message")
    assert not any(b"\x1b" in plant_document(plant, each) for each in Format)


def test_xml_holds_the_dump(plant, xsd):
    xml = etree.fromstring(plant_document(plant, Format.XML))
    xsd.assertValid(xml)
    assert (xml.get("time"), xml.get("port"), xml.findtext("master")) == ("2026-03-01T14:30:00+01:00", "COM3", "2")
    assert xml.xpath("station[@address=5]/value/@value") == ["-7.5", "1000.0"]
    assert xml.xpath("station/fact[@key='serial_number']/@text") == ["0012345"]


def test_the_xsd_takes_the_stored_xml_and_refuses_a_wrong_one(fixtures, xsd):
    xml = etree.parse(fixtures / "dumps/schema-1.xml")
    xsd.assertValid(xml)
    xml.find("station/diagnosis").set("health", "fine")
    assert not xsd.validate(xml)


@pytest.mark.parametrize(("decimal_comma", "number"), [(False, "-7.5"), (True, "-7,5")])
def test_csv_keeps_numbers_as_numbers(plant, decimal_comma, number):
    rows = rows_of(plant, decimal_comma)
    flow, temperature, total = (row for row in rows if row["kind"] == "value")
    assert (flow["value"], flow["status_byte"], flow["tag"]) == (number, "0xA4", "Kühlwasser 1")
    assert (temperature["value"], temperature["unit"], total["stale"]) == ("not a number", "°C", "yes")
    assert (flow["time"], flow["time_zone"], flow["port"]) == ("2026-03-01 14:30:00", "UTC+01:00", "COM3")
    assert {row["kind"] for row in rows if row["address"] == "9"} == {"station", "error"}
    assert plant_document(plant, Format.CSV).startswith(b"\xef\xbb\xbfaddress,tag,kind,")


@pytest.mark.parametrize(
    ("text", "cell"),
    [
        ("=1+1", "'=1+1"),
        ("+K1-B2", "'+K1-B2"),
        ("-2+3", "'-2+3"),
        ("@SUM(A1)", "'@SUM(A1)"),
        ("\t=1+1", "' =1+1"),
        ("a;=1+1", "a;'=1+1"),
        ("a\n=1+1", "a =1+1"),
        ("0012345", "'0012345"),
        ("1234567890123456", "'1234567890123456"),
        ("01.02.00", "'01.02.00"),
        ("4-20", "'4-20"),
        ("12E3", "'12E3"),
        ("8760", "8760"),
        ("FT-101", "FT-101"),
        ("42 84", "42 84"),
    ],
)
def test_text_is_never_taken_for_a_formula_a_date_or_another_number(text, cell):
    assert next(csv.reader([csv_rows(["a"], [{"a": text}], False).decode()])) == [cell]


def test_no_cell_of_a_dump_is_a_formula(plant_saying):
    cells = [cell for row in rows_of(plant_saying("=cmd|x")) for cell in row.values()]
    assert "'=cmd|x" in cells
    assert not [cell for cell in cells if cell.startswith("=")]


def test_junit_fails_the_stations_that_are_not_ok(plant, plant_saying):
    suite = etree.fromstring(plant_document(plant, Format.JUNIT)).find("testsuite")
    assert (suite.get("tests"), suite.get("failures")) == ("3", "1")
    assert suite.xpath("testcase[failure/@type='station_missing']/@name") == ["station 9 FT-309"]
    assert "Sensor is dirty" in suite.findtext("testcase[@name='station 5 Kühlwasser 1']/system-out")
    failed = etree.fromstring(plant_document(plant_saying("Coil open"), Format.JUNIT))
    assert failed.xpath("//failure/@message") == ["Failure: Coil open"]


def test_a_files_name_picks_the_format():
    assert format_of(Path("PLANT.HTM")) is Format.HTML
    with pytest.raises(InputError, match="does not say which format"):
        format_of(Path("plant.doc"))


def test_the_last_column_of_the_csv_is_the_plcs_address(plant):
    station = plant.stations[0]
    slots = (replace(station.slots[0], input_address=272), *station.slots[1:])
    rows = rows_of(replace(plant, stations=(replace(station, slots=slots),)))
    assert list(rows[0])[-1] == "plc_address"
    assert [(row["kind"], row["plc_address"]) for row in rows if row["plc_address"]] == [
        ("value", "ID 272, IB 276"),
        ("slot", "IB 272..276"),
    ]
