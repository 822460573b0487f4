"""The notation for the schemas, and the parts that several documents share."""

from profitool.model.diagnosis import EventSource
from profitool.model.findings import Severity
from profitool.model.health import Health, Namur
from profitool.model.plant import StationState
from profitool.model.values import Limit, Quality, StatusMode

DEFINITIONS = {}


def define(name, schema, description=None):
    DEFINITIONS[name] = about(description, schema) if description else schema
    return {"$ref": f"#/$defs/{name}"}


def about(description, schema):
    return {"description": description, **schema}


def record(fields=None, /, **more):
    """Every key is required, unless it is given in `fields` with a `?` at its end."""
    fields = {**(fields or {}), **more}
    properties = {key.rstrip("?"): schema for key, schema in fields.items()}
    return {"type": "object", "required": [key for key in fields if not key.endswith("?")], "properties": properties}


def maybe(schema):
    """It may be null."""
    if isinstance(schema.get("type"), str):
        return {**schema, "type": [schema["type"], "null"]}
    return {"anyOf": [schema, {"type": "null"}]}


def each(schema):
    return {"type": "array", "items": schema}


def one_of(values):
    return {"enum": [str(value) for value in values]}


TEXT = {"type": "string"}
FLAG = {"type": "boolean"}
NUMBER = {"type": "number"}
INTEGER = {"type": "integer"}
COUNT = {"type": "integer", "minimum": 0}

BYTES = define("bytes", {**TEXT, "pattern": "^([0-9A-F]{2}( [0-9A-F]{2})*)?$"}, "Hex, such as 42 84 08 05.")
IDENT = define("ident", {**TEXT, "pattern": "^0x[0-9A-F]{4}$"}, "An ident number, such as 0x3435.")
TIME = define("time", {**TEXT, "format": "date-time"}, "Local time with its offset from UTC.")
NAMUR = define("namur", one_of(Namur), "The NE 107 class. I is information, which leaves the device healthy.")
HEALTH = define("health", one_of(Health), "NE 107: that of the worst event.")
STATUS_MODE = define("status_mode", one_of(StatusMode))
STATE = define("state", one_of(StationState))

FINDING = define(
    "finding",
    record(
        severity=one_of(Severity),
        code=about("Never changes, unlike the message.", TEXT),
        message=TEXT,
        hint=maybe(TEXT),
        station=maybe(INTEGER),
        slot=maybe(INTEGER),
        line=maybe(COUNT),
        evidence=each(TEXT),
    ),
)
FINDINGS = each(FINDING)

STATUS_FIELDS = {
    "raw": BYTES,
    "mode": STATUS_MODE,
    "quality": one_of(Quality),
    "substatus": TEXT,
    "limit": one_of(Limit),
    "namur": maybe(NAMUR),
    "notes": each(TEXT),
}
VALUE = define(
    "value",
    record(
        slot=maybe(COUNT),
        name=TEXT,
        value=about("Null if it is not finite, or if the bytes have no known type.", maybe(NUMBER)),
        unit=maybe(TEXT),
        status=maybe(define("status", record(STATUS_FIELDS), "A PA status byte.")),
        raw=BYTES,
        offset=about("From the station's first input byte.", maybe(COUNT)),
        assumed=about("The name or the unit is the factory's default, not read from the device.", FLAG),
        unit_code=maybe(COUNT),
        stale=about("The station has stopped delivering it.", FLAG),
    ),
)
EVENT = define(
    "event",
    record(
        source=one_of(EventSource),
        text=TEXT,
        namur=maybe(NAMUR),
        remedy=maybe(TEXT),
        code=about("The manual's mnemonic or error number.", maybe(TEXT)),
        bit=about("The GSD's Unit_Diag_Bit number.", maybe(COUNT)),
        slot=maybe(COUNT),
        priority=maybe(COUNT),
        notes=each(TEXT),
        raw=about("What could not be decoded.", maybe(BYTES)),
    ),
)
DIAGNOSIS_FIELDS = {
    "raw": BYTES,
    "ident": maybe(IDENT),
    "device": maybe(TEXT),
    "master": about("Null if no master has parameterised the station.", maybe(COUNT)),
    "flags": about("The station status bits that are set, such as cfg_fault.", each(TEXT)),
    "health": HEALTH,
    "events": each(EVENT),
    "status_mode": maybe(STATUS_MODE),
    "status_mode_basis": maybe(TEXT),
    "notes": each(TEXT),
}
DIAGNOSIS = define("diagnosis", record(DIAGNOSIS_FIELDS))
SLOT = define(
    "slot",
    record(
        slot=COUNT,
        module=TEXT,
        config=BYTES,
        input_offset=COUNT,
        input_bytes=COUNT,
        output_offset=COUNT,
        output_bytes=COUNT,
    ),
    "Offsets count from the station's first byte in the PLC.",
)
FACT = define("fact", record(key=TEXT, label=TEXT, text=TEXT), "What a device says about itself.")
COUNTERS = record(
    exchanges=about("Data_Exchange cycles. On Modbus, answered requests.", COUNT),
    replies=about("Answered requests of any kind.", COUNT),
    retries=COUNT,
    losses=COUNT,
    damaged=COUNT,
    reply_ms=maybe(NUMBER),
    slowest_reply_ms=maybe(NUMBER),
)
DEVICE_FIELDS = {"ident": maybe(IDENT), "device": maybe(TEXT), "model": maybe(TEXT)}
STATION_FIELDS = {
    "address": COUNT,
    "tag": maybe(TEXT),
    "present": FLAG,
    "state": STATE,
    **DEVICE_FIELDS,
    "chk_cfg": maybe(BYTES),
    "set_prm": maybe(BYTES),
    "slots": each(SLOT),
    "inputs": maybe(BYTES),
    "outputs": maybe(BYTES),
    "diagnosis": maybe(DIAGNOSIS),
    "values": each(VALUE),
    "identity": each(FACT),
    "findings": FINDINGS,
    "counters": maybe(COUNTERS),
}
ORIGIN_FIELDS = {"port": TEXT, "baud": maybe(COUNT), "simulated": maybe(FLAG), "time": maybe(TIME), "version": TEXT}
PLANT_FIELDS = {
    **ORIGIN_FIELDS,
    "ok": FLAG,
    "masters": each(COUNT),
    "cycle_ms": maybe(NUMBER),
    "findings": FINDINGS,
    "stations": each(define("station", record(STATION_FIELDS))),
}
