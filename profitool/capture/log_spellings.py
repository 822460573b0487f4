"""The ways in which a text log may write a run of bytes."""

import binascii
import codecs
import re
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

_MARK = r"(?:0[xX]|\\{1,2}x|\$|&H|(?:[Bb]#)?16#)"
_GLUED_MARK = r"(?:\\{1,2}x|0[xX]|#?\$)"
_HEX = "[0-9A-Fa-f]"
_WORD_END = r"(?![\w#]|\.\w)"
_BLANKS = " +"
_DUMP_SEPARATOR = r" ?[-|] ?| {1,2}"
_ANY_SEPARATOR = r"""(?:[- \t,;:|"'\[\](){}<>]|\b[RTrt][Xx]\b)++"""
_LITERAL = re.compile(r"""(?<=b')(?:[ -&(-\[\]-~]++|ESCAPE)++(?=')|(?<=b")(?:[ !#-\[\]-~]++|ESCAPE)++(?=")"""
    .replace("ESCAPE", r"""\\(?:x[0-9A-Fa-f]{2}|[\\'"tnr])"""))  # fmt: skip
_BASE64 = re.compile(
    r"(?=[Eao35]|[A-Za-z0-9+/]{12}|[A-Za-z0-9+/]++=\W*(?m:$))"  # a telegram's start, or no word
    r"(?:[A-Za-z0-9+/]{4})*(?:[A-Za-z0-9+/]{4}|[A-Za-z0-9+/]{3}=|[A-Za-z0-9+/]{2}==)(?![\w+/=])"
)
_HAS_MARK = re.compile("[xX$]").search
_WORDS_REMEMBERED = 4096
_SEPARATORS_TRIED = 2


class Spelling(NamedTuple):
    run: re.Pattern[str]
    to_bytes: Callable[[str], bytes]  # of what `run` matched
    # A looser pattern and its reader, several times as fast. What that cannot read raises ValueError.
    quick_run: re.Pattern[str]
    quick_bytes: Callable[[str], bytes]
    frame_start: str | None = None  # a pattern for where a telegram plainly begins


class Numerals(dict[str, int]):
    """One way to write a byte as a number, and the value of each word met so far."""

    def __init__(self, radix: int, word: str, end_delimiter: str, token: str) -> None:
        self.radix, self.word = radix, f"(?:{word}){_WORD_END}"
        self._evidence = end_delimiter, token

    def __missing__(self, word: str) -> int:
        if not re.fullmatch(self.word, digits := word.strip()):
            raise ValueError(word)
        if self.radix == 16:
            digits = re.sub(f"^{_MARK}|[hH]$", "", digits)
        if len(self) > _WORDS_REMEMBERED:
            self.clear()
        self[word] = int(digits, self.radix) & 0xFF  # Java prints bytes with a sign
        return self[word]

    def occur_in(self, text: str) -> bool:
        return bool(re.search("|".join(self._evidence), text))

    def spelled(self, byte: int) -> str:
        if self.radix == 16:
            return f"{_MARK}?(?i:{byte:02x}h?){_WORD_END}"
        return f"(?:0?{byte}|{byte - 256}){_WORD_END}"


_PADDED_HEX = Numerals(16, rf"{_MARK}?{_HEX}{{2}}[hH]?|{_MARK}{_HEX}", "16", "DC|dc")
_UNPADDED_HEX = Numerals(16, rf"{_MARK}?0?{_HEX}{{1,2}}[hH]?", "16", "DC|dc")
_DECIMAL = Numerals(10, r"25[0-5]|2[0-4]\d|[01]?\d?\d|-1[0-2]\d|-\d\d?", r"\b0?22\b", r"\b220\b|-36\b")
_OCTAL = Numerals(8, "[0-3][0-7]{2}", r"\b026\b", r"\b334\b")
_BINARY = Numerals(2, "(?:0b)?[01]{8}", "00010110", "11011100")


def numerals_in(sample: str) -> list[Numerals]:
    return [each for each in (_PADDED_HEX, _UNPADDED_HEX, _DECIMAL, _OCTAL, _BINARY) if each.occur_in(sample)]


def spellings_in(sample: str) -> Iterator[Spelling]:
    """Those that are worth trying, the strictest first."""
    if "b'" in sample or 'b"' in sample:
        yield Spelling(_LITERAL, _unescaped, _LITERAL, _unescaped)
    if re.search(rf"{_HEX}{{4}}(?:16|{_HEX}{{2}}\b)|{_GLUED_MARK}{_HEX}{{2}}{_GLUED_MARK}", sample):
        yield _glued_hex("")
    for numerals in numerals_in(sample):
        separated = partial(_separated, numerals, is_marked="0x" in sample)
        for separator in _usual_separators(sample, numerals):
            yield separated(re.escape(separator), separator)
            if separator == " ":
                yield separated(_DUMP_SEPARATOR, separator)
            yield separated(f" *{re.escape(core)} *" if (core := separator.strip(" ")) else _BLANKS, separator)
        yield separated(_ANY_SEPARATOR if numerals.radix == 16 else _ANY_SEPARATOR.replace("-", ""), " ")
    if _PADDED_HEX.occur_in(sample):
        yield _glued_hex(" ")
    if re.search(r"\b(?:a[A-Za-z0-9+/]{11}|E[A-Za-z0-9+/]{6}W\b)|[G-Zg-z][A-Za-z0-9+/]{40}", sample):
        yield Spelling(_BASE64, binascii.a2b_base64, _BASE64, binascii.a2b_base64)


def _usual_separators(sample: str, numerals: Numerals) -> list[str]:
    between = re.findall(rf"(?<![\w.]){numerals.word}([^\w\n.$&\\]{{1,5}}?)(?={numerals.word})", sample)
    return [separator for separator, _ in Counter(between).most_common(_SEPARATORS_TRIED)]


def _separated(numerals: Numerals, pattern: str, usual: str, is_marked: bool) -> Spelling:
    """`pattern` matches what stands between two bytes, which is `usual` most of the time."""
    word, value_of = numerals.word, numerals.__getitem__
    run, words = re.compile(f"{word}(?:(?:{pattern}){word})*+"), re.compile(word).findall
    core = usual.strip(" ") or None

    def to_bytes(text: str) -> bytes:
        return bytes(map(value_of, words(text)))

    def split_bytes(text: str) -> bytes:
        return bytes(map(value_of, text.rstrip(usual).split(core)))

    def hex_bytes(text: str) -> bytes:
        return bytes.fromhex((text.replace(core, " ") if core else text).replace("0x", ""))

    characters = "-0-9" if numerals.radix == 10 else "0-9A-Fa-fx"
    quick_run = re.compile(rf"[{characters} {re.escape(usual)}]++(?!\w|\.\w)|{run.pattern}")
    if pattern == _DUMP_SEPARATOR:
        quick_run = re.compile(rf"[{characters} ]++(?<=  )(?!-|\w|\.\w)|{run.pattern}")
    if pattern in (_ANY_SEPARATOR, _ANY_SEPARATOR.replace("-", "")):
        quick_run = run  # the looser one would stop at an unusual separator, and lose what follows
    quick_bytes: Callable[[str], bytes] = split_bytes
    if numerals is _PADDED_HEX:
        quick_bytes = hex_bytes if core or is_marked else bytes.fromhex
    start = _frame_start(numerals, f"(?:{pattern})") if numerals.radix in (10, 16) else None
    return Spelling(run, to_bytes, quick_run, quick_bytes, start)


def _frame_start(numerals: Numerals, gap: str) -> str:
    byte, spelled = f"{gap}{numerals.word}", numerals.spelled
    checked = (
        f"{spelled(0x68)}(?:{byte}){{2}}{gap}{spelled(0x68)}"
        f"|(?:{spelled(0x10)}(?:{byte}){{4}}|{spelled(0xA2)}(?:{byte}){{12}}){gap}{spelled(0x16)}"
    )
    unchecked = f"(?:{spelled(0xDC)}(?:{byte}){{2}}|{spelled(0xE5)})(?!{byte})"
    return rf".*?(?<![\w.])(?={checked})|.*(?<![\w.])(?={unchecked})|.*?(?<![\w.])(?={numerals.word}(?:{byte}){{2}})"


def _glued_hex(separator: str) -> Spelling:
    group = rf"(?:{_GLUED_MARK}?{_HEX}{{2}})++{_WORD_END}"
    run = re.compile(f"{group}(?: {group})*+" if separator else group)
    digits = r"[0-9A-Fa-fx\\]++"
    quick_run = re.compile(f"{digits}(?: {digits})*+{_WORD_END}" if separator else digits + _WORD_END)
    return Spelling(run, _unmarked_hex, quick_run, _unmarked_hex)


def _unmarked_hex(text: str) -> bytes:
    for mark in ("\\x", "\\", "0x", "0X", "#", "$") if _HAS_MARK(text) else ():
        text = text.replace(mark, "")
    return bytes.fromhex(text)


def _unescaped(literal: str) -> bytes:
    return codecs.decode(literal, "unicode_escape").encode("latin-1")
