"""The user parameter bytes of a station or one module: built from settings by name, and read back."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from profitool.dp.set_prm import MAX_USER_PRM_BYTES
from profitool.gsd.prm_model import Definition, PrmLayout, Reference
from profitool.gsd.prm_names import SettingError, find_parameter, find_value, named_parameters, what_fits
from profitool.model.findings import Finding, Severity


class BuiltPrm(NamedTuple):
    """With an error among the findings, the data must not be sent."""

    data: bytes
    findings: tuple[Finding, ...]


class PrmValue(NamedTuple):
    name: str
    offset: int
    value: int
    text: str | None
    default: int
    allowed: bool


class ConstantDifference(NamedTuple):
    """A byte that differs from the file in bits that no parameter covers. `expected` has the found parameter bits."""

    offset: int
    found: int
    expected: int


class DecodedPrm(NamedTuple):
    values: tuple[PrmValue, ...]
    differences: tuple[ConstantDifference, ...]


def build_prm(layout: PrmLayout, settings: Mapping[str, object] | None = None) -> BuiltPrm:
    """Zeros, then the constants, then each default, then the settings. Every fault is reported."""
    findings = [_in_gsd_file(fault) for fault in layout.faults]
    if layout.length > MAX_USER_PRM_BYTES:
        message = f"The GSD file asks for {layout.length} parameter bytes; Set_Prm holds {MAX_USER_PRM_BYTES}."
        return BuiltPrm(b"", (*findings, Finding(Severity.ERROR, "prm_too_long", message, "The file is faulty.")))
    data = default_bytes(layout)
    parameters = named_parameters(layout)
    chosen: dict[str, int] = {}
    for spelling, given in (settings or {}).items():
        try:
            name = find_parameter(parameters, spelling)
            value = find_value(name, parameters[name].definition, given)
            _write_setting(data, parameters, chosen, name, value)
        except SettingError as error:
            findings.append(Finding(Severity.ERROR, error.code, error.message, error.hint))
    unset = ((name, each.definition) for name, each in parameters.items() if name not in chosen)
    findings += filter(None, (bad_default(name, definition) for name, definition in unset))
    return BuiltPrm(bytes(data), tuple(findings))


def _in_gsd_file(fault: Finding) -> Finding:
    """Beside a bus file's findings, a bare line number would point into the wrong file."""
    return replace(fault, message=f"GSD line {fault.line}: {fault.message}", line=None) if fault.line else fault


def _write_setting(
    data: bytearray, parameters: Mapping[str, Reference], chosen: dict[str, int], name: str, value: int
) -> None:
    reference = parameters[name]
    reference.definition.data_type.write(data, reference.offset, value)
    for earlier, earlier_value in chosen.items():
        if _read(parameters[earlier], data) != earlier_value:
            del chosen[earlier]
            chosen[name] = value
            clash = "is set twice" if earlier == name else f"shares its bits with '{earlier}'"
            raise SettingError("conflicting_settings", f"'{name}' {clash}, and the values differ.", "Keep one setting.")
    chosen[name] = value


def _read(reference: Reference, data: bytes | bytearray) -> int:
    return reference.definition.data_type.read(data, reference.offset)


def bad_default(name: str, definition: Definition) -> Finding | None:
    default, data_type = definition.default, definition.data_type
    if default is None or definition.accepts(default):
        return None
    # A signed default is often written as its bit pattern, such as 0xFFFF for -1.
    fits = data_type.lowest <= default < 1 << data_type.bits
    message = f"The GSD file's default for '{name}', {default}, " + (
        "is outside its own range." if fits else f"does not fit {data_type.name}."
    )
    return Finding(Severity.WARNING if fits else Severity.ERROR, "bad_default", message, what_fits(definition))


def constant_bytes(layout: PrmLayout) -> bytearray:
    """As much of the part as Set_Prm can hold, before any default."""
    data = bytearray(min(layout.length, MAX_USER_PRM_BYTES))
    for offset, constant, _ in layout.constants:
        if offset + len(constant) <= len(data):
            data[offset : offset + len(constant)] = constant
    return data


def default_bytes(layout: PrmLayout) -> bytearray:
    data = constant_bytes(layout)
    for offset, definition, _ in layout.references:
        if definition.default is not None and offset + definition.data_type.size <= len(data):
            definition.data_type.write(data, offset, definition.default)
    return data


def decode_prm(layout: PrmLayout, data: bytes) -> DecodedPrm:
    """Read one part's bytes. Parameters that lie past the end of `data` are left out."""
    defaults = default_bytes(layout)
    data = data[: len(defaults)]
    expected = defaults[: len(data)]
    values = []
    for name, reference in named_parameters(layout).items():
        offset, definition, _ = reference
        if offset + definition.data_type.size <= len(data):
            value = _read(reference, data)
            definition.data_type.write(expected, offset, value)
            text, default = definition.texts.get(value), _read(reference, defaults)
            values.append(PrmValue(name, offset, value, text, default, definition.accepts(value)))
    differences = (ConstantDifference(at, data[at], byte) for at, byte in enumerate(expected) if data[at] != byte)
    return DecodedPrm(tuple(values), tuple(differences))
