"""Text pasted into each `decode` command. The first byte picks the command; the second, if odd, hexes the rest."""

import io
import sys
from unittest.mock import patch

from fuzz.inputs import FIXTURES, pick
from profitool.base.errors import InputError
from profitool.cli.main import cli
from profitool.devices.bit_registers import bit_registers

_TERMINAL = ["--gsd", str(FIXTURES / "bus" / "terminal.gsd")]
_SET_PRM = "88 C8 01 0B 34 35 00 80 00 08 05 41 00 00 01"
_DIAG_TELEGRAM = "68 0B 0B 68 81 88 08 3E 3C 02 05 00 FF 80 E0 F1 16"
_HEXED, _JSON = 1, 2
_OUTPUT = io.TextIOWrapper(io.BytesIO(), encoding="utf-8")  # one for all runs: click never frees a stream it has used
_EXAMPLES = (
    (["diag"], "08 0C 00 01 34 35 0E FE 00 01 00 20 00 80 80 00 00 00 00 00"),
    (["diag", "--device", "mfc400"], _DIAG_TELEGRAM),
    (["status", "--device", "mag6000"], "4C"),
    (["status", "--device", "fsm4000"], "10"),
    (["inputs", "--device", "0x9740", "--cfg", "94 41 84 85"], "40 F0 00 00 80 44 7A 00 00 80"),
    (["inputs", "--device", "mass6000", "--module", "94"], "7F C0 00 00 0C"),
    (["cfg"], "94 C1 80 84 85 00 42 84 08 05"),
    (["cfg", "--device", "mfc400"], "94 00 94 41 84 85"),
    (["cfg", *_TERMINAL], "10 20"),
    (["prm"], _SET_PRM),
    (["prm", "--device", "fmt4xx"], _SET_PRM),
    (["prm", "--user-prm", *_TERMINAL, "--module", "8 DI"], "00 00 00 11 82"),
    (["telegram"], f"10 08 02 49 53 16 {_DIAG_TELEGRAM} E5"),
    (["telegram", "--device", "mag6000", "--cfg", "94"], "68 08 08 68 01 05 08 40 F0 00 00 80 BE 16"),
    *((["register", "--device", each.device, each.name], "81 " * each.size) for each in bit_registers()),
)


def seeds():
    for number, (_, text) in enumerate(_EXAMPLES):
        notation = pick(("{}", "0x{},", "B#16#{}", "0{}h", "\\x{}"), number)
        yield bytes([number, 0]) + " ".join(map(notation.format, text.split())).encode()
        yield bytes([number, _HEXED | _JSON]) + bytes.fromhex(text)


def target(data):
    if len(data) < 2:
        return
    (arguments, _), mode, pasted = pick(_EXAMPLES, data[0]), data[1], data[2:]
    words = ["decode", *arguments, "-", *(["--json"] if mode & _JSON else [])]
    stdin = io.TextIOWrapper(io.BytesIO(pasted.hex().encode() if mode & _HEXED else pasted), encoding="utf-8")
    _OUTPUT.seek(0)
    with patch.multiple(sys, stdin=stdin, stdout=_OUTPUT, stderr=_OUTPUT):
        if cli.main(words, standalone_mode=False):
            raise InputError("The command refused the text.")
