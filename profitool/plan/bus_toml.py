"""The text of a bus file, as people save and type it, turned into TOML tables."""

import re
import tomllib
from pathlib import Path
from typing import Any

from profitool.base.errors import InputError
from profitool.base.files import decode_text, read_bytes, wide_encoding
from profitool.base.text import one_line
from profitool.base.user_toml import TomlLimitError, load_toml

LIMIT_MB = 4
SAVE_AS_UTF_8 = "It seems to be in another code page than cp1252. Save it as UTF-8."

# Comments and other strings are matched too, so that a path is never looked for inside one.
_PATH_OR_TEXT = re.compile(
    r"""(?<![\w.-])(?P<key>(?:gsd|port)[ \t]*=[ \t]*)"(?P<path>[^"\n]*\\[^"\n]*)"(?=[ \t]*(?:[#,}]|$))"""
    r"""|\#.*|'[^'\n]*'|"(?:[^"\\\n]|\\.?)*+"?""",
    re.MULTILINE,
)
_ESCAPED_ON_PURPOSE = re.compile(r"(?:[^\\]|\\\\|\\u[0-9A-Fa-f]{4}|\\U000[0-9A-Fa-f]{5})*+")
_LINE_NUMBER = re.compile(r"at line (\d+)")
# A byte that cp1252 lacks; or a backslash that may be the second byte of a character, as in cp932.
_MISREAD = re.compile(r"\ufffd|[^\x00-\x7f]\\")
_SYNTAX_HINTS = (
    (r"[\u2018\u2019\u201c\u201d\u201e]", "It has curly quotes, as a word processor types them. Use straight ones."),
    (r"[\u00a0\u200b\ufeff]", "It has an invisible character, such as a no-break space. Type the line again."),
    (r"\\", "A backslash in double quotes starts an escape. Use single quotes, as in 'C:\\gsd\\meter.gsd'."),
    (r"^\s*\[\s*station\s*\]", "Each station starts with [[station]], in double brackets."),
    (r"^\s*(;|//)", "A comment starts with #."),
    (r"""^\s*[\w-]+[^\w\s="'.-]|^\s*[\w-]+\s+[^=\s].*=""", 'A name with blanks or signs needs quotes: "Mode A" = 1.'),
    (r"=\s*0\d", "Write a number without leading zeros."),
    (r"""=\s*(?!true\b|false\b|0x)[^"'\[{#]*[A-Za-z]""", 'Text needs quotes, as in device = "fmt4xx".'),
)


def read_bus_text(path: Path) -> str:
    data = read_bytes(path, "bus file", LIMIT_MB)
    text = keep_backslashes(decode_text(data))
    if is_in_code_page(data):
        _refuse_if_misread(text, path)
    return text


def is_in_code_page(data: bytes) -> bool:
    """Whether the file is in no form of Unicode, and so is read as cp1252."""
    return not wide_encoding(data) and data.decode(errors="ignore").encode() != data


def _refuse_if_misread(text: str, path: Path) -> None:
    """Only where it breaks the syntax: a comment in another code page does no harm."""
    try:
        load_toml(text)
    except tomllib.TOMLDecodeError as error:
        number, line = _faulty_line(text, error)
        if _MISREAD.search(line) and "\x00" not in text:
            raise InputError(f"{path} is not in UTF-8, and line {number} cannot be read.", SAVE_AS_UTF_8) from error
    except TomlLimitError:
        return  # `load_tables` reports it


def keep_backslashes(text: str) -> str:
    r"""Double the backslashes of a pasted Windows path, where TOML would refuse `\g` and swallow `\t` and `\n`."""

    def doubled(match: re.Match[str]) -> str:
        if match["path"] is None or _ESCAPED_ON_PURPOSE.fullmatch(match["path"]):
            return match[0]
        return match[0].replace("\\", "\\\\")

    return _PATH_OR_TEXT.sub(doubled, text) if "\\" in text else text


def load_tables(text: str, path: Path) -> dict[str, Any]:
    if not text.strip():
        raise InputError(f"The bus file {path} is empty.", "`profitool new` writes one to start from.")
    try:
        return load_toml(text)
    except tomllib.TOMLDecodeError as error:
        raise _other_kind_of_file(text, path) or _syntax_error(text, path, error) from error
    except TomlLimitError as error:
        raise InputError(f"The bus file {path} cannot be used: {error}.") from error


def _other_kind_of_file(text: str, path: Path) -> InputError | None:
    if re.search(r"^[ \t]*#Profibus_DP", text, re.IGNORECASE | re.MULTILINE):
        return InputError(f"{path} is a GSD file, not a bus file.", "Name it with --gsd, or under a [[station]].")
    if "\x00" in text:
        return InputError(f"{path} is not a text file, so it is not a bus file.")
    kind = {"<": "XML or HTML", "{": "JSON or rich text"}.get(text.lstrip()[0])
    return InputError(f"{path} is {kind}, not a bus file.", "A bus file is plain text in TOML.") if kind else None


def _syntax_error(text: str, path: Path, error: tomllib.TOMLDecodeError) -> InputError:
    message = f"{path} is not valid TOML: {error}."
    number, line = _faulty_line(text, error)
    if number is None:
        return InputError(message, "Look for a bracket or a quote that is not closed.")
    if "overwrite" in str(error):
        hint: str | None = "This key is given twice. Is a [[station]] line missing above it?"
    else:
        hint = next((hint for pattern, hint in _SYNTAX_HINTS if re.search(pattern, line)), None)
    return InputError(f"{message}\n  {number} | {one_line(line)}", hint)


def _faulty_line(text: str, error: tomllib.TOMLDecodeError) -> tuple[int | None, str]:
    """No number if the fault shows only at the end of the text."""
    match = _LINE_NUMBER.search(str(error))
    return (int(match[1]), text.split("\n")[int(match[1]) - 1][:200]) if match else (None, "")
