import contextlib
import json
import math
from functools import reduce
from operator import getitem

import pytest
from hypothesis import given
from hypothesis import strategies as st

from profitool.base.errors import InputError
from profitool.model.health import Health
from profitool.model.plant import StationState
from profitool.report.declaration import to_json
from profitool.report.dump_file import read_dump
from profitool.report.formats import Format, plant_document
from profitool.report.plant_json import PlantJson


@pytest.fixture
def opened(tmp_path):
    def read(data):
        path = tmp_path / "dump.json"
        path.write_bytes(data if isinstance(data, bytes) else json.dumps(data).encode())
        return read_dump(path)

    return read


def with_keys_of(stored, written):
    """A later release writes more keys."""
    if isinstance(stored, dict):
        return {key: with_keys_of(value, written[key]) for key, value in stored.items()}
    if isinstance(stored, list):
        return [with_keys_of(*pair) for pair in zip(stored, written, strict=True)]
    return written


def test_nothing_of_a_stored_dump_is_lost(plant, stored):
    assert with_keys_of(stored, json.loads(to_json(PlantJson.of(plant)))) == stored
    assert math.isnan(plant.stations[0].values[1].value)


def test_a_dump_with_the_fewest_keys_opens_and_claims_no_origin(fixtures):
    plant = read_dump(fixtures / "dumps/schema-1-least.json")
    (station,) = plant.stations
    assert (station.state, station.health, station.values[0].value) == (StationState.PRESENT, Health.FAILURE, 7.5)
    assert (plant.origin.time, plant.origin.simulated) == (None, None)
    assert all(b"FT-201" in plant_document(plant, each) for each in Format)
    assert b"not known if simulated" in plant_document(plant, Format.HTML)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_any_encoding_opens(opened, dump_path, encoding):
    text = dump_path.read_text("utf-8").replace("\n", "\r\n")
    assert opened(text.encode(encoding)).stations[0].tag == "Kühlwasser 1"


def test_keys_of_a_later_release_are_passed_over(opened, stored):
    stored["stations"][0]["colour"] = {"of": ["the housing"]}
    stored["stations"][0]["\ud800"] = stored["stations"][0]["health"] = 1
    assert opened(stored).stations[0].address == 5


def test_whole_numbers_may_have_a_point(opened, dump_path):
    plant = opened(json.loads(dump_path.read_bytes(), parse_int=float))
    assert repr(plant.stations[0].address) == "5"


def test_every_cut_is_called_one(opened, dump_path):
    whole = dump_path.read_bytes().rstrip()
    for size in range(1, len(whole), 7):
        with pytest.raises(InputError, match="is cut off"):
            opened(whole[:size])


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b" \r\n", "is empty"),
        (b"<!DOCTYPE html>", "does not begin as JSON"),
        (b"[bus]\nport = 1", "does not hold a JSON object"),
        (b"[1]", 'no "schema"'),
        (b'{"name": "left-pad"}', 'no "schema"'),
        (b'{"schema": true, "stations": []}', 'no "schema"'),
        (b'{"schema": 2, "plants": []}', "schema 2, which is newer"),
        (b'{"schema": 1, "raw": "80"}', 'no "stations"'),
        (b'{"schema": 1, "stations": [{"user_prm": ""}]}', "what `profitool validate` prints"),
        (b'{"schema": 1, "stations": [{"kind": "slave"}]}', "what `profitool scan` prints"),
        (b'{"schema": 1}\n{"schema": 1}', "more follows in line 2"),
        (b'{"schema": 1,\n oops,\n "stations": []}', "line 2, column 2 is not valid JSON"),
        pytest.param(b"[" * 200_000, "nests too deep", id="deep"),
    ],
)
def test_a_file_that_is_no_dump_is_named_for_what_it_is(opened, data, words):
    with pytest.raises(InputError, match=words):
        opened(data)


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("address", "5", "stations[0].address is '5', but must be a whole number from 0 to 255"),
        ("address", True, "stations[0].address is True"),
        ("address", 9, "stations has address 9 more than once"),
        ("present", None, "stations[0].present is missing"),
        ("ident", "0x34", "stations[0].ident is '0x34', but must be an ident"),
        ("state", "asleep", "stations[0].state is 'asleep', but must be one of absent, present, waiting"),
        ("state", "\ud800", "stations[0].state is '?', but must be one of"),
        ("chk_cfg", "4Z", "stations[0].chk_cfg is '4Z', but must be bytes"),
        ("slots", [None], "stations[0].slots[0] is null, but must be an object"),
        ("values", {}, "stations[0].values is an object, but must be a list"),
        ("values", [{"name": "Flow", "value": "7,5"}], "stations[0].values[0].value is '7,5', but must be a number"),
    ],
)
def test_a_wrong_value_is_named_with_its_place(opened, stored, key, value, words):
    stored["stations"][0][key] = value
    with pytest.raises(InputError) as refusal:
        opened(stored)
    assert words in refusal.value.message


def places_in(value, place=()):
    items = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    return [each for key, inner in items for each in ((*place, key), *places_in(inner, (*place, key)))]


@given(st.data(), st.sampled_from([None, True, -1, 10**400, 1.5, math.inf, "", "\0\ud800", "FF", [], [None], {}]))
def test_an_edited_dump_is_refused_or_gives_every_document(dump_path, tmp_path_factory, data, value):
    stored = json.loads(dump_path.read_bytes())
    *parents, key = data.draw(st.sampled_from(places_in(stored)))
    reduce(getitem, parents, stored)[key] = value
    path = tmp_path_factory.getbasetemp() / "edited.json"
    path.write_text(json.dumps(stored))
    with contextlib.suppress(InputError):
        plant = read_dump(path)
        assert all(plant_document(plant, each) for each in Format)
