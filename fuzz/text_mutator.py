"""Changes a text a word or a line at a time. Random bytes would seldom get past its syntax."""

import random
import re

_WORD = re.compile(rb'"[^"\n]*"|\[[^][\n]*\]|[\w.+-]+')
_NUMBERS = "0 1 -1 7 8 126 127 244 255 256 65535 65536 4294967296 0x7F 0xFF 1.5 -0.0 1e39 1e308 1e999 1e-320"
_OTHER_TYPES = 'nan inf NaN true null [] [[]] [null] {} [{}] {a=1} {"a":1} 1979-05-27 07:32:00'
_TEXTS = r'"" "0" "FF" "-1" "nan" "1e999" "²" "٣" "\u0000" "\ud800" "\n" "=1" "<a>" "{0}" "0x10000"'
_TIMES = '"0001-01-01T00:00:00+23:00" "9999-12-31T23:59:59-23:00" "2026-01-01T00:00:00" 0001-01-01T00:00:00+23:00'
_HUGE = [
    "9" * 30,
    "9" * 400,
    "9" * 5000,
    "0x" + "F" * 5000,
    f'"{"9" * 5000}"',
    f'"{"FF " * 300}"',
    "[" * 2000,
    "a." * 900 + "a",
]
_ODD_WORDS = [word.encode() for word in [*f"{_NUMBERS} {_OTHER_TYPES} {_TEXTS} {_TIMES}".split(), *_HUGE]]


def mutate_text(data, seed):
    chance = random.Random(seed)
    lines = data.split(b"\n")
    at, other = chance.randrange(len(lines)), chance.choice(lines)
    words = list(_WORD.finditer(lines[at]))
    if words and chance.random() < 0.75:
        word = chance.choice([words[-1], chance.choice(words)])  # the last one is mostly the value
        new = chance.choice(chance.choice([_ODD_WORDS, _ODD_WORDS, _WORD.findall(other) or _ODD_WORDS]))
        lines[at] = lines[at][: word.start()] + new + lines[at][word.end() :]
    else:
        lines[at : at + 1] = chance.choice([[], [other], [other, lines[at]]])
    return b"\n".join(lines)
