import pytest

from profitool.base.errors import InputError
from profitool.base.pasted import read_pasted

DIAGNOSIS = bytes.fromhex("08 0C 00 01 34 35")
LONG = bytes.fromhex("08 0C 00 01 34 35 0E FE 00 01 00 20 00 80 80 00 41 42 00 00")


def read(text, decimal=False):
    notes = []
    return read_pasted(text, notes.append, decimal), " ".join(notes)


def rows(form, data=DIAGNOSIS, end="\n"):
    return end.join(form.format(at=at, number=at + 1, byte=byte) for at, byte in enumerate(data))


@pytest.mark.parametrize(
    "text",
    [
        "W#16#80C W#16#1 W#16#3435",
        "DW#16#80C0001 W#16#3435",
        "WORD#16#80C, BYTE#16#0, USINT#1, 16#3435",
        "2#0000_1000 2#1100 0b00000000 8#1 10#52 &H35",
        "8 C 0 1 34 35",
        "8;0C;0;1;34;35",
        "[8, 12, 0, 1, 52, 53]",
        "008 012 000 001 052 053",
        "0x08,0x0C,0,1,52,53",
        "0x08 0C 00 01 34 35",
        "08 0C 00 01 34 35h",
        r"b'\x08\x0c\x00\x0145'",
        r"diag = bytearray(b'\x08\x0c\x00\x0145')",
        r'"\x08\x0c\x00\x01\x34\x35"',
        "bytes([8, 12, 0, 1, 52, 53])",
        'bytes.fromhex("080c00013435")',
        "['0x8', '0xc', '0x0', '0x1', '0x34', '0x35']",
        "\u201c08 0C 00 01 34 35\u201d",
        "static const uint8_t diag[6] = { 0x08, 0x0C, /* master */ 0x00, 0x01, // ident\n 0x34, 0x35 };",
        "byte[] diag = new byte[] {8, 12, 0, 1, 52, 53};",
        '{"type": "Buffer", "data": [8, 12, 0, 1, 52, 53]}',
        '{"raw": "08 0C 00 01 34 35"}',
        "<Buffer 08 0c 00 01 34 35>",
        "<08><0C><00><01><34><35>",
        "[08][0C][00][01][34][35]",
        "aDiag : ARRAY[0..5] OF BYTE := [16#08, 12, 1(0), 1, 16#34, 16#35]; (* a diagnosis *)",
        "B#(8,12,0,1) B#(52,53)",
        'Module = "AI 1" 0x08,0x0C,0x00,\\\n 0x01,0x34,0x35 ; the default',
        "Diagnosis (6 bytes): 08 0C 00 01 34 35",
        "10:16:10.250 RX 08 0C 00 01 34 35",
        "[10:16:10] 08 0C 00 01 34 35",
        "Data: 08:0c:00:01:34:35",
        "0000   08 0c 00 01 34 35                                 ....45",
        "00000000: 080c 0001 3435                           ....45",
        "00000000  08 0c 00 01 34 35                                 |....45|\n00000006",
        "0x20001000: 08 0C 00 01\n0x20001004: 34 35",
        rows("uart-1: {byte:02X}"),
        rows("Byte {at}: {byte:02X}"),
        "Index;Value\n" + rows("{at};{byte:02X}"),
        rows("{number}\t0x{byte:02X}"),
        rows("DB10.DBB {at}  HEX  B#16#{byte:02X}"),
        rows("DB10.DBB {at} HEX B#16#{byte:02X}", end=" "),
        rows("EB {at} B#16#{byte:02X}"),
        rows('{number}\tMB {at}\t"Status {number}"\tDEC\t{byte}\t'),
        "Name\tAddress\tDisplay format\tMonitor value\n" + rows('"Diag".data[{at}]\t%DB10.DBB{at}\tHex\t16#{byte:02X}'),
        rows('"Diag".data[{at}];;Hex;16#{byte:02X};;FALSE;byte {number}'),
        rows("%IB{at} Bin 2#{byte:08b}"),
        rows("abyDiag[{at}]\tBYTE\t{byte}"),
        rows("[{at}] 0x{byte:02x} byte"),
        "DB10.DBW 0 HEX W#16#80C\nDB10.DBW 2 DEC 1\nDB10.DBW 4 DEC 13365",
        "%ID256 Hex 16#080C_0001\n%IW260 DEC+/- +13365",
    ],
)
def test_one_diagnosis_as_people_paste_it(text):
    assert read(text)[0] == DIAGNOSIS


@pytest.mark.parametrize(
    "text",
    [
        "00000000  08 0c 00 01 34 35 0e fe  00 01 00 20 00 80 80 00  |....45..... ....|\n"
        "00000010  41 42 00 00                                       |AB..|\n00000014\n",
        "00000000: 080c 0001 3435 0efe 0001 0020 0080 8000  ....45..... ....\r\n00000010: 4142 0000   AB..\r\n",
        "00000000: 080c 0001 3435 0efe 0001 0020 0080 8000 ....45..... .... 00000010: 4142 0000 AB..",
        "0020   08 0c 00 01 34 35 0e fe 00 01 00 20 00 80 80 00   ....45..... ....\n0030   41 42 00 00   AB..",
        "0000  08 0C 00 01 34 35 0E FE-00 01 00 20 00 80 80 00\n0010  41 42 00 00",
        "0000000 08 0c 00 01 34 35 0e fe 00 01 00 20 00 80 80 00\n0000020 41 42 00 00\n0000024",
        str(list(LONG)),
        str([byte - 256 * (byte > 127) for byte in LONG]),
        repr(LONG),
        rows("{byte}", LONG),
    ],
)
def test_dumps_and_lists_of_several_rows(text):
    assert read(text)[0] == LONG


def test_characters_that_look_like_hex_are_no_bytes():
    assert read("00000000: 3435 4142  45AB")[0] == b"45AB"


@pytest.mark.parametrize(
    ("text", "expected", "said"),
    [
        ("W#16#C W#16#2 W#16#3435", "00 0C 00 02 34 35", ""),
        ("[160, 0, 0, 32]", "A0 00 00 20", "decimal"),
        ("64 240 0 0 128", "40 F0 00 00 80", "decimal"),
        ("128", "80", "decimal"),
        ("0x81,0x00,0x00,0,50,1,4", "81 00 00 00 32 01 04", "decimal"),
        ("0x81,0x00,50", "81 00 32", "decimal"),
        ("[64, 16]", "64 16", "--decimal"),
        ("x = [64, 16]", "40 10", "decimal"),
        ("EB 10 AB 11", "EB 10 AB 11", ""),
        ("0000 08 0C", "00 00 08 0C", ""),
        ("MW 10 DEC -2", "FF FE", ""),
    ],
)
def test_what_is_assumed_is_said(text, expected, said):
    data, notes = read(text)
    assert data == bytes.fromhex(expected)
    assert said in notes if said else not notes


def test_decimal_settles_the_rest():
    assert read("8 12 0 1 52 53", decimal=True)[0] == DIAGNOSIS
    assert read("64 16 0x10", decimal=True)[0] == b"\x40\x10\x10"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("8 12 0 1 52 53", "may be decimal, or hex"),
        ("08 0C 0", "odd number"),
        ("64 240 0 300", "odd number"),
        ("0x81, 256", "does not fit"),
        ("B#16#100", "does not fit"),
        ("[-129, 0]", "does not fit"),
        (r"\x0145", "not hex"),
        (r"b'\x08\x0c\x0", "cut off"),
        ("b'080c0001'", "characters or hex"),
        ("0000000 0c08 0100 3534\n0000006", "swapped"),
        ("00000000  00 00 00 00 00 00 00 00\n*\n00000030  01", "left out"),
        ("0000: 08 0C\n0010: 00 01", "follows 2 bytes"),
        ("DB10.DBB 0 HEX B#16#08\nDB10.DBB 2 HEX B#16#00", "does not follow"),
        ("DB10.DBB 0 HEX B#16#08\nDB11.DBB 1 HEX B#16#00", "does not follow"),
        ("DB10.DBB 0 HEX B#16#08 B#16#01", "more than one value"),
        ("PID 256 FLOATING_POINT 7.5", "no value"),
        ("MB 0 12\nMB 1 34", "no value"),
        ("Status: 08 0C 00\nIdent: 34 35", "different things"),
        (rows("{at};{byte:02X};{byte:02}"), "several columns"),
        ("0.1000,0x68,,\n0.1005,0x05,,", "not hex"),
    ],
)
def test_what_could_be_misread_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)
