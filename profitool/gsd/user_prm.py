"""The user parameter bytes of a station or one module: built from settings by name, and read back.

A parameter is found by its name, and a value by its number or its text. Nothing is guessed.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

from profitool.base.errors import InputError
from profitool.base.text import name_key, near_names, quoted, some_of
from profitool.dp.services import MAX_USER_PRM_BYTES
from profitool.gsd import syntax
from profitool.gsd.model import Definition, PrmLayout, Reference
from profitool.model.findings import Finding, Severity


class SettingError(InputError):
    def __init__(self, code: str, message: str, hint: str) -> None:
        super().__init__(message, hint)
        self.code = code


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


def named_parameters(layout: PrmLayout) -> dict[str, Reference]:
    """Each parameter under a name of its own. Those that share one get their place added: `Range@4`, `Alarm@2.7`."""
    references = list({(each.offset, each.definition.number): each for each in layout.references}.values())
    names = [" ".join(each.definition.name.split()) for each in references]
    names = _told_apart(names, (f"@{place(each)}" for each in references))
    names = _told_apart(names, (f"#{each.definition.number}" for each in references))
    return dict(zip(names, references, strict=True))


def _told_apart(names: list[str], suffixes: Iterable[str]) -> list[str]:
    counts = Counter(map(name_key, names))
    pairs = zip(names, suffixes, strict=True)
    return [name if name and counts[name_key(name)] == 1 else name + suffix for name, suffix in pairs]


def place(reference: Reference) -> str:
    """The byte, and for a bit field its first bit."""
    data_type = reference.definition.data_type
    return f"{reference.offset}.{data_type.first_bit}" if data_type.bits < 8 else str(reference.offset)


def has_parameter(layout: PrmLayout, name: str) -> bool:
    """Whether the name means one parameter of this part, or several."""
    return bool(_matches(named_parameters(layout), name))


def _matches(parameters: dict[str, Reference], name: str) -> list[str]:
    key = name_key(name)
    return [known for known in parameters if name_key(known) == key] or [
        known
        for known, each in parameters.items()
        if key in (name_key(each.definition.name), name_key(f"{each.definition.name}@{place(each)}"))
    ]


def find_parameter(parameters: dict[str, Reference], name: str) -> str:
    """The key in `parameters` that the user's spelling means."""
    matches = _matches(parameters, name)
    if len(matches) == 1:
        return matches[0]
    if matches:
        message = f"{len(matches)} parameters are named '{name}'."
        raise SettingError("ambiguous_parameter", message, f"Name one by its byte: {some_of(matches, quoted, 'or')}.")
    if near := near_names(name, parameters):
        hint = f"Did you mean {some_of(near, quoted, 'or')}?"
    elif parameters:
        hint = f"Use {some_of(list(parameters), quoted, 'or')}."
    else:
        hint = "The GSD file names no parameters here."
    raise SettingError("unknown_parameter", f"There is no parameter '{name}'.", hint)


def find_value(name: str, definition: Definition, given: object) -> int:
    """An int is the number itself. Anything else is a choice's text, or a number as typed."""
    if isinstance(given, int) and not isinstance(given, bool):
        return _checked(name, definition, given)
    text = str(given)
    meanings = _values_with_text(definition.choices, text)
    number = _as_number(text)
    if number is not None and number not in meanings and (not meanings or definition.accepts(number)):
        meanings.append(number)
    meanings = meanings or _values_with_text(dict(definition.texts), text)[:1]  # a hidden choice: out of range
    if not meanings:
        raise SettingError("unknown_value", f"'{text}' is not a value of '{name}'.", what_fits(definition))
    if len(meanings) > 1:
        options = some_of(meanings, lambda value: f"{value:#x} for '{definition.texts.get(value, value)}'", "or")
        message = f"'{text}' could mean {len(meanings)} values of '{name}'."
        raise SettingError("ambiguous_value", message, f"Give the number in hex: {options}.")
    return _checked(name, definition, meanings[0])


def _values_with_text(texts: dict[int, str], text: str) -> list[int]:
    """Case decides only between texts that differ in nothing else, such as `1 mV` and `1 MV`."""
    alike = [value for value, known in texts.items() if name_key(known) == name_key(text)]
    return [value for value in alike if texts[value].split() == text.split()] or alike


def _as_number(text: str) -> int | None:
    try:
        return syntax.integer(text)
    except syntax.UnreadableError:
        return None


def _checked(name: str, definition: Definition, value: int) -> int:
    if not definition.accepts(value):
        message = f"{value} is out of range for '{name}', which takes {_range_of(definition)}."
        raise SettingError("value_out_of_range", message, what_fits(definition))
    if not definition.changeable and value != definition.default:
        message = f"The GSD file marks '{name}' as not changeable."
        raise SettingError("fixed_parameter", message, "Leave the setting out.")
    return value


def _range_of(definition: Definition) -> str:
    data_type = definition.data_type
    if all(data_type.lowest <= low and high <= data_type.highest for low, high in definition.allowed.spans):
        return str(definition.allowed)
    return f"{definition.allowed}, as far as that fits {data_type.name} ({data_type.lowest} to {data_type.highest})"


def what_fits(definition: Definition) -> str:
    if choices := definition.choices:
        return "Choose " + some_of(list(choices), lambda value: f"'{choices[value]}' ({value})", "or") + "."
    return f"Give a whole number: {_range_of(definition)}."
