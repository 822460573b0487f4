"""XML and JUnit, and the elements of HTML. All text passes through `element`, so none can become markup."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import NamedTuple, TypeAlias

from lxml import etree

from profitool.base.text import printable
from profitool.base.version import __version__
from profitool.model.findings import Finding, Severity, has_errors
from profitool.model.health import Health
from profitool.model.plant import Plant, Station
from profitool.report.declaration import SCHEMA, Json
from profitool.report.text_layout import finding_lines

Element: TypeAlias = etree._Element
Content: TypeAlias = "Element | str | int | Iterable[Content] | None"


def element(tag: str, /, *content: Content, **attributes: object) -> Element:
    """None is left out, as content and as an attribute. `class_` gives the attribute `class`."""
    made = etree.Element(tag)
    for name, value in attributes.items():
        if value is not None:
            made.set(name.rstrip("_"), str(value).lower() if isinstance(value, bool) else printable(str(value)))
    _append(made, content)
    return made


def _append(parent: Element, content: Content) -> None:
    if isinstance(content, etree._Element):
        parent.append(content)
    elif isinstance(content, str | int):
        text = printable(str(content))
        if len(parent):
            parent[-1].tail = (parent[-1].tail or "") + text
        else:
            parent.text = (parent.text or "") + text
    elif content is not None:
        for each in content:
            _append(parent, each)


def _xml_bytes(root: Element) -> bytes:
    return etree.tostring(root, encoding="UTF-8", xml_declaration=True, pretty_print=True)


def xml_document(root: str, document: Json) -> bytes:
    """A JSON document as XML, by one rule, so that the two never say different things.

    A plain value is an attribute, left out if it is null. An object is a child, and a list is a child for each item.
    """
    return _xml_bytes(_element(root, {"schema": SCHEMA, **document}))


def item_name(list_key: str) -> str:
    return "fact" if list_key == "identity" else list_key.removesuffix("s")


def _element(name: str, fields: Json) -> Element:
    plain = {key: value for key, value in fields.items() if not isinstance(value, dict | list)}
    return element(name, _children(fields), **plain)


def _children(fields: Json) -> Iterator[Element]:
    for key, value in fields.items():
        if isinstance(value, dict):
            yield _element(key, value)
        elif isinstance(value, list):
            name = item_name(key)
            yield from (_element(name, item) if isinstance(item, dict) else element(name, item) for item in value)


class Case(NamedTuple):
    name: str
    findings: Sequence[Finding]


def plant_junit(plant: Plant) -> bytes:
    origin = plant.origin
    cases = [Case("bus", plant.findings)]
    cases += [Case(case_name(each.address, each.tag), _station_findings(each)) for each in plant.stations]
    properties = {"version": origin.version, "port": origin.port, "simulated": origin.simulated}
    return junit_document("dump", cases, origin.time, properties)


def gsd_check_junit(files: Sequence[tuple[Path, Sequence[Finding]]]) -> bytes:
    cases = [Case(str(path), findings) for path, findings in files]
    return junit_document("gsd_check", cases, datetime.now().astimezone(), {"version": __version__})


def case_name(address: int | None, tag: str | None) -> str:
    return " ".join(str(part) for part in ("station", address, tag) if part is not None)


def junit_document(job: str, cases: Sequence[Case], time: datetime | None, properties: Mapping[str, object]) -> bytes:
    suite = f"profitool.{job}"
    tests = [_test(suite, case) for case in cases]
    counts = {"tests": len(tests), "failures": sum(test.find("failure") is not None for test in tests), "errors": 0}
    known = (element("property", name=name, value=value) for name, value in properties.items() if value is not None)
    timestamp = time and time.isoformat(timespec="seconds")
    body = element("testsuite", element("properties", known), tests, name=suite, **counts, timestamp=timestamp, time=0)
    return _xml_bytes(element("testsuites", body, name="profitool", **counts))


def _test(suite: str, case: Case) -> Element:
    errors = [finding for finding in case.findings if finding.severity is Severity.ERROR]
    warnings = [finding for finding in case.findings if finding.severity is not Severity.ERROR]
    failure = element("failure", _text(errors), message=errors[0].message, type=errors[0].code) if errors else None
    output = element("system-out", _text(warnings)) if warnings else None
    return element("testcase", failure, output, name=case.name, classname=suite, time=0)


def _text(findings: Sequence[Finding]) -> str:
    return "\n".join(finding_lines(findings, show_station=False))


def _station_findings(station: Station) -> list[Finding]:
    """Has an error exactly when the station is not `ok`."""
    findings = list(station.findings)
    if not station.present:
        missing = Finding(Severity.ERROR, "station_missing", "It does not answer.")
        return findings if has_errors(findings) else [missing, *findings]
    for event in station.diagnosis.events if station.diagnosis else ():
        if event.health is not Health.OK:
            severity = Severity.ERROR if event.health is Health.FAILURE else Severity.WARNING
            message = f"{event.health.label}: {event.text}"
            findings.append(Finding(severity, event.health, message, event.remedy, slot=event.slot))
    return findings
