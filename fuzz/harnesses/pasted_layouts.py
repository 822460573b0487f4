"""Bytes among other text: dumps, watch tables and programs' lists. `pasted_hex` goes on to the decoders."""

from profitool.base.pasted import read_pasted

IS_TEXT = True
_EXAMPLES = (
    "W#16#C DW#16#2 2#0000_1000 0x81,0,50 0b00001000 [-96, 3(0)]",
    "DB10.DBB 0  HEX  B#16#08\nDB10.DBW 1  DEC  -2\n%DB10.DBD3 Bin 2#1",
    '"Diag".data[0];BYTE;8\n"Diag".data[1];WORD;12',
    "00000000: 080c 0001 3435  ....45\n00000006: 4142  AB",
    "0000   08 0c 00 01 34 35 0e fe-00 01   |....45....|\n000a",
    r"diag = bytearray(b'\x08\x0c\x00\x0145')",
    "uint8_t d[3] = { 0x08, /* status */ 12, 0 }; // end",
    "Index;Value\n0;08\n1;0C\n2;00",
    "[10:16:10.250] RX data: 8 C 0 1",
)


def seeds():
    return (each.encode() for each in _EXAMPLES)


def target(data):
    read_pasted(data.decode(errors="replace"), len, decimal=bool(len(data) % 2))
