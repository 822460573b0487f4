"""Numbers, choices, lists and records as people type them. Each function raises ValueError with the reason."""

import re
import unicodedata

from profitool.base.text import listed, name_key, near_names
from profitool.parameters.datatypes import Field

_INTEGER = re.compile(r"[+-]?[0-9]{1,30}(?P<zero_fraction>[.,]0{1,2})?")
_HEX_INTEGER = re.compile(r"(?:0x|(?:b#|w#|dw#)?16#)([0-9a-f]{1,16})|([0-9a-f]{1,16})h", re.I)
_REAL = re.compile(r"[+-]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:e[+-]?[0-9]+)?", re.I)
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
_NAME_AND_CODE = re.compile(r"(.*\S) *\((\w+)\)")
_FIELD_NAME = re.compile(r"(?:^|[\s,;])(\w+) *=")
_LISTED_CHOICES = 20
_LONGEST_TEXT = 2000


def tidy(text: str) -> str:
    """Undo what a word processor or a spreadsheet does to a value: odd spaces, a typeset minus, m³."""
    if len(text) > _LONGEST_TEXT:
        raise ValueError(f"the value is longer than {_LONGEST_TEXT} characters")
    return unicodedata.normalize("NFKC", text).replace("−", "-").replace("\ufeff", "").strip()


def parse_real(text: str) -> float:
    if _THOUSANDS.fullmatch(text):
        raise ValueError(f"{text} could mean {text.replace(',', '.')} or {text.replace(',', '')}; write one of those")
    if not _REAL.fullmatch(text):
        raise ValueError(f"{text!r} is not a finite number, such as 12.5")
    return float(text.replace(",", "."))


def parse_integer(field: Field, text: str) -> int:
    """A number, the name of a choice, or both as they are printed: `kg/h (1324)`."""
    number, named = _number(text), _codes_named(field, text)
    if not named and number is None and (both := _NAME_AND_CODE.fullmatch(text)):
        code = _number(both[2])
        if code is None or code not in _codes_named(field, both[1]):
            raise ValueError(f"the name and the number in {text!r} are not one choice; give only one of them")
        return code
    meanings = {*named, number} if number in field.choices or not named else set(named)
    if len(meanings) > 1:
        options = listed((repr(f"{field.choices[code]} ({code})") for code in field.choices if code in meanings), "or")
        raise ValueError(f"{text!r} could mean {options}; write one of those")
    meaning = meanings.pop()
    if meaning is None:
        raise ValueError(not_a_choice(field, text) if field.choices else f"{text!r} is not a whole number")
    return meaning


def not_a_choice(field: Field, given: str | int) -> str:
    names = list(field.choices.values())
    if len(names) > _LISTED_CHOICES and (near := near_names(str(given), names)):
        return f"{given!r} is not one of its choices; the nearest are {listed(near)}"
    return f"{given!r} is not one of " + listed((f"{name} ({code})" for code, name in field.choices.items()), "or")


def _number(text: str) -> int | None:
    if whole := _INTEGER.fullmatch(text):
        return int(text.removesuffix(whole["zero_fraction"] or ""))
    digits = _HEX_INTEGER.fullmatch(text)
    return int(digits[1] or digits[2], 16) if digits else None


def _codes_named(field: Field, text: str) -> list[int]:
    wanted = _choice_key(field, text)
    return [code for code, name in field.choices.items() if _choice_key(field, tidy(name)) == wanted]


def _choice_key(field: Field, name: str) -> str:
    # Case does not count, except that ml and Ml are nine orders of magnitude apart.
    prefix = "mega" if field.is_unit and name.startswith("M") else ""
    return prefix + name_key(name.replace("°", "").replace("_", ""))


def split_list(text: str) -> list[str]:
    text = text.removeprefix("[").removesuffix("]").strip()
    for separator in (r";", r",\s", r"\s"):
        if re.search(separator, text):
            return [item.strip() for item in re.split(separator, text) if item.strip()]
    return text.split(",")


def split_record(text: str) -> dict[str, str]:
    """`at_100=50 unit=kg/h`. A text that names no field is the record's `value`."""
    before, *parts = _FIELD_NAME.split(text.removeprefix("{").removesuffix("}"))
    names = [name.lower() for name in parts[::2]]
    values = [value.strip(" ,;") for value in parts[1::2]]
    if before.strip() or not names:
        names, values = ["value", *names], [before.strip(" ,;"), *values]
    if len(set(names)) < len(names):
        raise ValueError("a field is given twice")
    return dict(zip(names, values, strict=True))
