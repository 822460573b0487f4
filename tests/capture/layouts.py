"""Layouts that a log might have, each as a function from timed frames to its text."""

import base64
import json

BYTE_S = 11 / 19200


def spelled(form, separator):
    return lambda raw: separator.join(form.format(byte) for byte in raw)


SPELLINGS = {
    "hex": spelled("{:02X}", " "),
    "unpadded": spelled("{:X}", " "),
    "unpadded lower": spelled("{:x}", ","),
    "dashes": spelled("{:02X}", "-"),
    "glued": bytes.hex,
    "decimal": spelled("{}", " "),
    "decimal commas": spelled("{}", ","),
    "decimal aligned": spelled("{:3}", " "),
    "decimal zeros": spelled("{:03}", " "),
    "list": lambda raw: str(list(raw)),
    "signed": lambda raw: str([byte - 256 * (byte > 127) for byte in raw]),
    "hex strings": lambda raw: str([hex(byte) for byte in raw]),
    "literal": repr,
    "bytearray": lambda raw: repr(bytearray(raw)),
    "C array": lambda raw: "{" + spelled("0x{:02x}", ", ")(raw) + "},",
    "C string": lambda raw: '"' + spelled("\\x{:02x}", "")(raw) + '"',
    "BASIC": spelled("&H{:02X}", ", "),
    "Pascal": spelled("${:02X}", ""),
    "glued marks": spelled("0x{:02X}", ""),
    "angles": spelled("<{:02X}>", ""),
    "base64": lambda raw: base64.b64encode(raw).decode(),
}

# A heading, the form of a row, and whether that gives the times.
ROWS = {
    "bare": ("", "{bytes}", False),
    "direction": ("", "{way}: {bytes}", False),
    "numbered": ("", "{number} {bytes}", False),
    "clock": ("", "[10:00:{s:09.6f}] {way} {bytes}", True),
    "logging": ("", "2026-03-02 10:00:{s:06.3f} DEBUG bus.{way} {size} bytes: {bytes}", True),
    "milliseconds": ("No;Time [ms];Length;Frame;Status\n", "{number};{ms:.3f};{size};{bytes};OK", True),
    "time last": ("data\tlength\ttime_us\n", "{bytes}\t{size}\t{us}", True),
    "payload": ("Time|PDU|Raw|Length\n", "{s:.6f}|{payload}|{bytes}|{size}", True),
    "keys": ("", "seq={number} t_us={us} dir={way} raw={bytes} len={size}", True),
    "two columns": ("Time\tTX\tRX\n", "{s:.6f}\t{tabs[0]}{bytes}{tabs[1]}", True),
}
BYTE_ROWS = {
    "bare": ("", "{byte}", False),
    "analyzer": ("Time [s],Value,Parity Error,Framing Error\n", "{s:.15f},{byte},,", True),
    "before the trigger": ("Time [s],Value\n", "{early:.6e},{byte}", True),
    "named channel": ("name,type,start_time,duration,data\n", '"Serial {way}","data",{s:.7f},0.0005,{byte}', True),
    "samples": ("", "{us}-{us} uart-1: {byte}", False),
    "annotations": ("", "{us}-{us} UART: RX data: {byte}", False),
    "value first": ("Value;Index;Time (ns)\n", "{byte};{number};{us}000", True),
    "decimal comma": ("Nr;Zeit;Wert\n", "{number};{comma};{byte}", True),
    "two columns": ("Time\tTX\tRX\n", "{s:.6f}\t{tabs[0]}{byte}{tabs[1]}", True),
    "echo": ("", "{s:.6f} TX {byte}\n{s:.6f} RX {byte}", True),
    "JSON": ("", '{{"time": {s:.6f}, "value": "{byte}", "error": false}}', True),
}
NUMERALS = "{:02X}", "{:x}", "0x{:02X}", "{}", "0b{:08b}"


def _fields(number, time, raw):
    is_request = len(raw) > 3 and raw[6 if raw[0] == 0x68 else 3] & 0x40
    return {
        "number": number,
        "s": time,
        "early": time - 0.2,
        "comma": f"{time:.6f}".replace(".", ","),
        "ms": time * 1e3,
        "us": round(time * 1e6),
        "size": len(raw),
        "way": "TX" if is_request else "RX",
        "tabs": ("", "\t") if is_request else ("\t", ""),
        "payload": raw[7:-2].hex(" "),
    }


def telegram_rows(frames, row, spelling):
    heading, form, _ = ROWS[row]
    rows = (
        form.format(bytes=SPELLINGS[spelling](raw), **_fields(at, time, raw)) for at, (time, raw) in enumerate(frames)
    )
    return heading + "\n".join(rows) + "\n"


def byte_rows(frames, row, numeral):
    heading, form, _ = BYTE_ROWS[row]
    each_byte = ((time + at * BYTE_S, raw, byte) for time, raw in frames for at, byte in enumerate(raw))
    rows = (
        form.format(byte=numeral.format(byte), **_fields(at, time, raw))
        for at, (time, raw, byte) in enumerate(each_byte)
    )
    return heading + "\n".join(rows) + "\n"


def _dump(form, width, spell):
    def write(frames):
        stream = b"".join(raw for _, raw in frames)
        pieces = ((at, stream[at : at + width]) for at in range(0, len(stream), width))
        return "".join(
            form.format(
                at=at, bytes=spell(piece), text="".join(chr(each) if 32 <= each < 127 else "." for each in piece)
            )
            for at, piece in pieces
        )

    return write


def _objects(frames, spell):
    return [{"time": time, "length": len(raw), "data": spell(raw)} for time, raw in frames]


def _printed_packets(frames):
    """As Wireshark prints them: a row of columns, a sentence, and a dump."""
    dump = _dump("{at:04x}  {bytes:48}  {text}\n", 16, SPELLINGS["hex"])
    return "".join(
        f"{at:7} {time:.6f}   host   1.5.2   USB   {len(raw)}   URB_BULK in\n\n"
        f"Frame {at}: {len(raw)} bytes on wire\n\n{dump([(time, raw)])}\n"
        for at, (time, raw) in enumerate(frames)
    )


WHOLE_FILES = {
    "printed packets": _printed_packets,
    "hex editor": lambda frames: (
        f"Offset(h) {SPELLINGS['hex'](range(16))}\n\n"
        + _dump("{at:08X}  {bytes:47}  {text}\n", 16, SPELLINGS["hex"])(frames)
    ),
    "base64 file": lambda frames: base64.encodebytes(b"".join(raw for _, raw in frames)).decode(),
    "hexdump": _dump("{at:08x}  {bytes:49} |{text}|\n", 16, lambda raw: f"{raw[:8].hex(' ')}  {raw[8:].hex(' ')}"),
    "xxd": _dump("{at:08x}: {bytes:40} {text}\n", 16, lambda raw: raw.hex(" ", -2)),
    "debug": _dump(
        "{at:04X}  {bytes:47} {text}\n", 16, lambda raw: f"{raw[:8].hex(' ')}-{raw[8:].hex(' ')}".strip("-")
    ),
    "od decimal": _dump("{at:07o} {bytes}\n", 16, SPELLINGS["decimal aligned"]),
    "od octal": _dump("{at:07o} {bytes}\n", 16, spelled("{:03o}", " ")),
    "serial monitor": _dump("{bytes} \n", 20, SPELLINGS["unpadded"]),
    "reads": _dump("read {bytes}\n", 7, repr),
    "C file": lambda frames: (
        "uint8_t log[] = {\n" + _dump("  {bytes},\n", 12, spelled("0x{:02x}", ", "))(frames) + "};\n"
    ),
    "one list": lambda frames: "data = " + str([byte for _, raw in frames for byte in raw]),
    "one literal": lambda frames: repr(b"".join(raw for _, raw in frames)),
    "lists": lambda frames: str([list(raw) for _, raw in frames]),
    "literals": lambda frames: str([raw for _, raw in frames]),
    "strings": lambda frames: json.dumps([raw.hex(" ") for _, raw in frames]),
    "JSON": lambda frames: json.dumps(_objects(frames, list)),
    "JSON hex": lambda frames: json.dumps(_objects(frames, bytes.hex), indent=2),
    "JSON indented": lambda frames: json.dumps(_objects(frames, list), indent=2),
}
