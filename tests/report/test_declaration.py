import json
import math
import subprocess
import sys
from types import SimpleNamespace
from typing import Literal

import pytest

from profitool.report.declaration import Byte, Count, Document, Hex, Ident, inline, key, to_json


class MakerJson(Document):
    ident: Ident
    maker: str = key("name")


class LimitJson(Document):
    name: str
    limit: float | None


class MeterJson(Document):
    kind: Literal["meter"]
    maker: MakerJson | None = inline()
    status: Byte
    serial: str | None = key("plate.serial")
    size: Count = key(lambda meter: len(meter.raw))
    raw: Hex
    limits: list[LimitJson]
    sensor: Count | None = key(optional=True)


METER = SimpleNamespace(
    maker=SimpleNamespace(ident=0x3435, name="ABB"),
    status=0x0C,
    plate=SimpleNamespace(serial="007"),
    raw=b"\x42\x84",
    limits={"low": -math.inf, "high": 7.5},
)


def test_keys_come_from_their_sources_in_the_declared_order():
    assert to_json(MeterJson.of(METER), indent=None) == (
        '{"schema": 1, "kind": "meter", "ident": "0x3435", "maker": "ABB", "status": "0C", "serial": "007", "size": 2, '
        '"raw": "42 84", "limits": [{"name": "low", "limit": null}, {"name": "high", "limit": 7.5}]}'
    )


def test_none_on_the_way_to_a_source_gives_null():
    document = MeterJson.of(METER, maker=None, plate=None, sensor=None)
    assert [document[name] for name in ("ident", "maker", "serial", "sensor")] == [None] * 4


def test_a_key_without_a_source_is_an_error_unless_it_is_optional():
    with pytest.raises(AttributeError, match="limit"):
        LimitJson.of(name="low")


def test_a_key_that_is_declared_again_keeps_its_place():
    class RenamedJson(MakerJson):
        country: str
        ident: Ident = key("other_ident")

    document = RenamedJson.of(name="ABB", country="DE", other_ident=0x9740)
    assert json.dumps(document) == '{"ident": "0x9740", "maker": "ABB", "country": "DE"}'


@pytest.mark.parametrize(
    ("module", "unused"), [("plant_json", "msgspec"), ("telegrams", "profitool.plan"), ("formats", "lxml")]
)
def test_a_report_does_not_import_what_only_some_of_its_users_need(module, unused):
    code = f"import sys, profitool.report.{module}; print({unused!r} in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
