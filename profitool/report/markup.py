"""XML and JUnit, and the elements of HTML. All text passes through `element`, so none can become markup."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import NamedTuple, TypeAlias

from lxml import etree

from profitool.base.text import printable
from profitool.base.version import __version__
from profitool.model.findings import Finding, Severity, has_errors
from profitool.model.plant import Plant, Station
from profitool.model.verdict import Verdict, objections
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
    verdict: Verdict | None = None


def plant_junit(plant: Plant) -> bytes:
    origin = plant.origin
    cases = [Case("bus", plant.findings)]
    cases += map(_station_case, plant.stations)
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
    skipped = sum(case.verdict is Verdict.UNKNOWN for case in cases) or None
    known = (element("property", name=name, value=value) for name, value in properties.items() if value is not None)
    timestamp = time and time.isoformat(timespec="seconds")
    body = element(
        "testsuite",
        element("properties", known),
        tests,
        name=suite,
        **counts,
        skipped=skipped,
        timestamp=timestamp,
        time=0,
    )
    return _xml_bytes(element("testsuites", body, name="profitool", **counts))


def _test(suite: str, case: Case) -> Element:
    errors = [finding for finding in case.findings if finding.severity is Severity.ERROR]
    warnings = [finding for finding in case.findings if finding.severity is not Severity.ERROR]
    failure = element("failure", _text(errors), message=errors[0].message, type=errors[0].code) if errors else None
    output = element("system-out", _text(warnings)) if warnings else None
    skipped = element("skipped", message="The verdict is unknown.") if case.verdict is Verdict.UNKNOWN else None
    verdict = case.verdict and element("properties", element("property", name="verdict", value=case.verdict))
    return element("testcase", verdict, failure, skipped, output, name=case.name, classname=suite, time=0)


def _text(findings: Sequence[Finding]) -> str:
    return "\n".join(finding_lines(findings, show_station=False))


def _station_case(station: Station) -> Case:
    """It fails exactly when the verdict is `fault`, and passes in silence only when it is `ok`."""
    findings, reasons = list(station.findings), objections(station)
    told = {(finding.code, finding.message) for finding in findings}
    for each in reasons:
        if (each.code, each.message) not in told and (station.present or not has_errors(findings)):
            severity = Severity.ERROR if each.verdict is Verdict.FAULT else Severity.WARNING
            findings.append(Finding(severity, each.code, each.message, each.hint, slot=each.slot))
    return Case(case_name(station.address, station.tag), findings, station.verdict)
