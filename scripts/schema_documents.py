"""Every JSON document, by the name of its schema file. A list holds the forms that one command can print."""

from profitool.gsd.adding import Outcome as AdditionOutcome
from profitool.jobs.doctor import Verdict
from profitool.parameters.restore import Outcome
from scripts.schema_parts import (
    BYTES,
    COUNT,
    DEVICE_FIELDS,
    DIAGNOSIS,
    DIAGNOSIS_FIELDS,
    EVENT,
    FACT,
    FINDING,
    FINDINGS,
    FLAG,
    HEALTH,
    IDENT,
    INTEGER,
    NAMUR,
    NUMBER,
    ORIGIN_FIELDS,
    PLANT_FIELDS,
    SLOT,
    STATE,
    STATION_FIELDS,
    STATUS_FIELDS,
    STATUS_MODE,
    TEXT,
    TIME,
    VALUE,
    about,
    define,
    each,
    maybe,
    one_of,
    record,
)

LAYOUT = {"input_bytes": COUNT, "output_bytes": COUNT, "slots": each(SLOT)}
PLANNED_STATION = {
    "address": about("Null for a station that was checked on its own.", maybe(INTEGER)),
    "tag": maybe(TEXT),
    "ok": FLAG,
    **DEVICE_FIELDS,
    "chk_cfg": about("Null, like the other bytes, while the station has an error.", maybe(BYTES)),
    "set_prm": about("The whole service data.", maybe(BYTES)),
    "user_prm": about("What follows the seven standard bytes of set_prm.", maybe(BYTES)),
    "outputs": maybe(BYTES),
    "watchdog_ms": maybe(COUNT),
    "status_mode": maybe(STATUS_MODE),
    **LAYOUT,
}
PLAN = {"ok": FLAG, "findings": FINDINGS, "baud": maybe(INTEGER), "master": maybe(INTEGER), "cycle_ms": maybe(NUMBER)}
CFG = {"raw": BYTES, **DEVICE_FIELDS, **LAYOUT, "findings": FINDINGS}
PRM = {
    "raw": BYTES,
    **DEVICE_FIELDS,
    "flags": maybe(each(TEXT)),
    **dict.fromkeys(("watchdog_ms", "min_tsdr_bits", "groups"), maybe(COUNT)),
    "user_prm": BYTES,
    "dpv1_flags": each(TEXT),
    "status_mode": maybe(STATUS_MODE),
    "parameters": each(
        record(
            slot=maybe(COUNT),
            module=maybe(TEXT),
            name=TEXT,
            offset=COUNT,
            value=INTEGER,
            text=maybe(TEXT),
            default=INTEGER,
            allowed=FLAG,
        )
    ),
    "differences": each(record(slot=maybe(COUNT), offset=COUNT, found=BYTES, expected=BYTES)),
    "not_decoded": BYTES,
    "findings": FINDINGS,
}
TELEGRAM = {
    "raw": BYTES,
    "kind": TEXT,
    **dict.fromkeys(("source", "destination", "dsap", "ssap"), maybe(COUNT)),
    **dict.fromkeys(("request", "fcb", "fcv"), maybe(FLAG)),
    **dict.fromkeys(("fc", "data"), maybe(BYTES)),
    **dict.fromkeys(("service", "text"), maybe(TEXT)),
}
DATA_UNIT = {
    "diagnosis?": DIAGNOSIS,
    "set_prm?": record(PRM),
    "cfg?": record(CFG),
    "values?": each(VALUE),
    "fault?": TEXT,
}
TRAFFIC = {"telegrams": COUNT, "errors": COUNT, "duration_s": maybe(NUMBER), "notes": FINDINGS}


def line(kind, /, **fields):
    return {"time": TIME, "type": {"const": kind}, "address": maybe(COUNT), "simulated": FLAG, **fields}


CHANGES = [
    line("state", state=STATE, findings=FINDINGS),
    line("values", values=each(VALUE)),
    line("diagnosis", diagnosis=DIAGNOSIS),
    line("notice", finding=FINDING),
]
SUMMARY = {**line("summary"), **PLANT_FIELDS, **{f"{key}?": schema for key, schema in TRAFFIC.items()}}

SPANS = about("Ranges, each from its first number to its last.", each(each(INTEGER)))
CHOICES = each(record(value=INTEGER, text=TEXT))
GSD_PARAMETER = record(
    name=TEXT, offset=COUNT, type=TEXT, default=INTEGER, allowed=SPANS, choices=CHOICES, changeable=FLAG
)
GSD_PRM = {"user_prm": maybe(BYTES), "parameters": each(define("gsd_parameter", GSD_PARAMETER))}
GSD_TEXTS = each(define("diagnosis_text", record(place=TEXT, text=TEXT, help=maybe(TEXT))))
GSD_MODULE = record(
    name=TEXT,
    reference=maybe(INTEGER),
    config=BYTES,
    input_bytes=COUNT,
    output_bytes=COUNT,
    preset=FLAG,
    info=maybe(TEXT),
    **GSD_PRM,
    profisafe=maybe(record(GSD_PRM)),
    diagnosis_texts=GSD_TEXTS,
)
GSD = {
    "path": maybe(TEXT),
    "ident": IDENT,
    **dict.fromkeys(("vendor", "model", "revision"), TEXT),
    "kind": one_of(("master", "slave")),
    "modular": FLAG,
    "rates": each(record(baud=COUNT, max_tsdr=maybe(INTEGER))),
    "keywords": {"type": "object", "additionalProperties": {"type": ["integer", "string"]}},
    "unknown_keywords": each(record(line=COUNT, text=TEXT)),
    **GSD_PRM,
    "slots": each(record(slot=INTEGER, name=TEXT, default=maybe(INTEGER), allowed=SPANS)),
    "modules": each(GSD_MODULE),
    "diagnosis_texts": GSD_TEXTS,
    "findings": FINDINGS,
}
GSD_FILE = {"path": TEXT, "ident": IDENT, "model": TEXT, "in_use": FLAG}

PLACE = {
    **dict.fromkeys(("name", "block", "also"), maybe(TEXT)),
    **dict.fromkeys(("slot?", "index?", "register?"), COUNT),
}
FIELD = record(name=maybe(TEXT), type=TEXT, size=maybe(COUNT), range=maybe(each(maybe(NUMBER))), choices=CHOICES)
PARAMETER = record(
    PLACE,
    description=TEXT,
    type=TEXT,
    size=maybe(COUNT),
    access=TEXT,
    role=TEXT,
    unit=maybe(TEXT),
    unit_from=maybe(TEXT),
    default=about("As the table of the device gives it, or null.", {}),
    fields=each(FIELD),
)
READING_FIELDS = {
    **PLACE,
    "raw": maybe(BYTES),
    "value": about("A number, text, hex bytes, a list, or an object with a key for each field; null if refused.", {}),
    "text": maybe(TEXT),
    "unit": maybe(TEXT),
    "unit_code": maybe(COUNT),
    "refusal": maybe(TEXT),
}
READING = define("reading", record(READING_FIELDS))
IDENTITY_FIELDS = {
    "device": TEXT,
    **dict.fromkeys(("model", "serial_number", "software", "tag"), maybe(TEXT)),
    "address": maybe(COUNT),
}
IDENTITY = define("identity", record(IDENTITY_FIELDS))
RESTORED = each(
    define("restored", record(name=TEXT, outcome=one_of(Outcome), reason=maybe(TEXT), old=maybe(TEXT), new=maybe(TEXT)))
)
PAST_ALARM = record(
    id=COUNT,
    code=maybe(TEXT),
    text=maybe(TEXT),
    namur=maybe(NAMUR),
    active=FLAG,
    count=maybe(COUNT),
    active_s=maybe(NUMBER),
    last_s=maybe(NUMBER),
)

PORTS = {"ports": each(record(port=TEXT, description=TEXT, usb=FLAG))}
CHECKUP = {
    "verdict": one_of(Verdict),
    "message": TEXT,
    "causes": each(TEXT),
    "next_step": maybe(TEXT),
    "stations": each(COUNT),
    "echo": FLAG,
    "round_trip_ms": maybe(NUMBER),
    "transmitted": FLAG,
    "features": each(TEXT),
}
MASTER = record(address=COUNT, kind={"const": "master"}, ident=maybe(IDENT), device=maybe(TEXT))
ORIGIN = define("origin", record(ORIGIN_FIELDS))
DIFFERENCE = record(
    address=COUNT, tag=maybe(TEXT), code=TEXT, message=TEXT, old=maybe(TEXT), new=maybe(TEXT), slot=maybe(COUNT)
)

DOCUMENTS = {
    "validate": {**PLAN, "stations": each(record(PLANNED_STATION))},
    "decode-diag": DIAGNOSIS_FIELDS,
    "decode-status": STATUS_FIELDS,
    "decode-inputs": {"ident": maybe(IDENT), "device": maybe(TEXT), "values": each(VALUE)},
    "decode-cfg": CFG,
    "decode-prm": PRM,
    "decode-telegram": {"telegrams": each(record({**TELEGRAM, **DATA_UNIT}))},
    "decode-register": {
        "device": TEXT,
        "register": TEXT,
        "raw": BYTES,
        "health": HEALTH,
        "events": each(EVENT),
        "notes": each(TEXT),
    },
    "gsd-show": GSD,
    "gsd-check": {"ok": FLAG, "files": each(record(path=TEXT, findings=FINDINGS))},
    "gsd-diff": {
        "old": TEXT,
        "new": TEXT,
        "same": FLAG,
        "breaking": FLAG,
        "changes": each(record(subject=TEXT, message=TEXT, breaking=FLAG)),
    },
    "gsd-list": {
        "folder": TEXT,
        "files": each(
            record(GSD_FILE, vendor=TEXT, revision=TEXT, software_release=TEXT, gsd_revision=TEXT, shipped=FLAG)
        ),
        "problems": each(TEXT),
    },
    "gsd-add": {
        "ok": FLAG,
        "files": each(record(GSD_FILE, source=TEXT, outcome=one_of(AdditionOutcome))),
        "refused": each(record(source=TEXT, message=TEXT, hint=maybe(TEXT))),
    },
    "dump": PLANT_FIELDS,
    "scan": {**PLANT_FIELDS, "stations": each({"anyOf": [record(STATION_FIELDS, kind={"const": "slave"}), MASTER]})},
    "doctor": [PORTS, {**ORIGIN_FIELDS, **CHECKUP, **PORTS}],
    "set-address": {
        "old": maybe(COUNT),
        "new": COUNT,
        "ident?": maybe(IDENT),
        "sensor_id?": maybe(COUNT),
        "simulated": FLAG,
    },
    "run": CHANGES,
    "monitor": [*CHANGES, line("telegram", **TELEGRAM), SUMMARY],
    "analyze": {**TRAFFIC, **PLANT_FIELDS, "format": TEXT, "unused_lines": COUNT},
    "diff": {
        "same": FLAG,
        "old": ORIGIN,
        "new": ORIGIN,
        "differences": each(DIFFERENCE),
        "not_compared": each(record(address=COUNT, what=TEXT)),
    },
    "param-list": {"parameters": each(PARAMETER)},
    "param-read": [READING_FIELDS, {"parameters": each(READING)}],
    "param-write": {"ok": FLAG, "name": TEXT, "old": maybe(READING), "written": READING, "read_back": maybe(READING)},
    "param-identify": {**IDENTITY_FIELDS, "identity": each(FACT), "findings": FINDINGS},
    "param-backup": {
        "path": TEXT,
        "identity": IDENTITY,
        "time": TIME,
        "parameters": COUNT,
        "unread": each(record(name=TEXT, reason=TEXT)),
    },
    "param-diff": {
        "ok": FLAG,
        "first": IDENTITY,
        "second": IDENTITY,
        "compared": COUNT,
        "differences": each(record(name=TEXT, role=TEXT, first=maybe(TEXT), second=maybe(TEXT), expected=FLAG)),
    },
    "param-restore": [
        {"ok": FLAG, "interrupted": FLAG, "saved_to": maybe(TEXT), "results": RESTORED},
        {
            "backup": IDENTITY,
            "device": IDENTITY,
            "changes": each(record(name=TEXT, old=TEXT, new=TEXT, hazard=maybe(TEXT))),
            "left_out": RESTORED,
        },
    ],
    "param-job": {
        "ok": FLAG,
        "job": TEXT,
        "summary": TEXT,
        "verdict": READING,
        "before": each(READING),
        "results": each(READING),
    },
    "param-history": {"alarms": each(PAST_ALARM)},
    "param-scan-register": {
        "scan_register": COUNT,
        "entries": each(record(register=maybe(COUNT), source=COUNT, parameter=maybe(READING))),
    },
}

SIGNAL = record(
    direction=one_of(("input", "output")),
    slot=COUNT,
    module=TEXT,
    offset=COUNT,
    size=COUNT,
    data_type=TEXT,
    name=TEXT,
    unit=maybe(TEXT),
    assumed=FLAG,
    note=maybe(TEXT),
)
XML_DOCUMENTS = {
    "dump": PLANT_FIELDS,
    "io_map": {
        "source": TEXT,
        "time": TIME,
        "version": TEXT,
        **PLAN,
        "stations": each(record(PLANNED_STATION, signals=each(SIGNAL))),
    },
}
