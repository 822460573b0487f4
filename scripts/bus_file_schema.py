"""The bus file, for an editor's completion and checks. Unlike our output, it allows no other keys: they are typos."""

from profitool.fdl.timing import Coupler
from profitool.model.signals import SignalType
from profitool.model.values import StatusMode
from profitool.plan.bus_file import FORMAT
from profitool.plan.bus_file_keys import MAX_PLC_ADDRESS, MAX_RETRIES, MAX_SLOT, MAX_TIMEOUT_MS

TEXT = {"type": "string"}
FLAG = {"type": "boolean"}
NUMBER = {"type": "number"}
COUNT = {"type": "integer", "minimum": 0}
ADDRESS = {**COUNT, "maximum": 125}
NAME_OR_NUMBER = {"type": ["string", "integer"]}
SETTINGS = {"$ref": "#/$defs/settings"}
# TOML splits a name without quotes at its dots, so a setting can be a table.
DEFINITIONS = {
    "settings": {
        "type": "object",
        "additionalProperties": {"anyOf": [{"type": ["string", "number", "boolean"]}, SETTINGS]},
    }
}


def about(description, schema):
    return {"description": description, **schema}


def each(schema):
    return {"type": "array", "items": schema}


def one_of(values):
    return {"enum": [str(value) for value in values]}


def table(**keys):
    return {"type": "object", "properties": keys, "additionalProperties": False}


def needs(*keys):
    return [{"required": [key]} for key in keys]


BUS = table(
    port=about("A device such as COM3 or /dev/ttyUSB0, a pyserial URL, or sim.", TEXT),
    baud=about('Bit/s, or text such as "93.75k".', NAME_OR_NUMBER),
    master=about("profitool's own address.", ADDRESS),
    timeout_ms=about(
        "How long to wait for a reply to start.", {**NUMBER, "exclusiveMinimum": 0, "maximum": MAX_TIMEOUT_MS}
    ),
    retries=about("Repeats of a request that draws no reply.", {**COUNT, "maximum": MAX_RETRIES}),
    coupler=about("The timing of a PA segment coupler.", one_of(Coupler)),
    rs485=about("Whether the port's driver switches the transmitter.", FLAG),
)
BYTES = {"anyOf": [TEXT, each({**COUNT, "maximum": 0xFF})]}
SLOT = {**COUNT, "maximum": MAX_SLOT}
PLC_ADDRESSES = dict.fromkeys(
    ("input_address", "output_address"), about("The PLC's own byte address.", {**COUNT, "maximum": MAX_PLC_ADDRESS})
)
MODULE = table(
    module=NAME_OR_NUMBER,
    name=NAME_OR_NUMBER,
    parameters=SETTINGS,
    config=about("Its part of the station's chk_cfg.", BYTES),
    slot=SLOT,
    **PLC_ADDRESSES,
) | {"oneOf": needs("module", "name")}
LISTED_SLOT = table(slot=SLOT, module=TEXT, input_bytes=COUNT, output_bytes=COUNT, **PLC_ADDRESSES)
OTHER_STATION = table(
    address=ADDRESS, tag=NAME_OR_NUMBER, model=TEXT, slots=each({**LISTED_SLOT, "required": ["slot", "module"]})
)
PLACE = about(
    'A byte offset in the station\'s data, such as "2", or "4.3" for a bit.',
    {"anyOf": [COUNT, {**TEXT, "pattern": r"^[0-9]+(\.[0-7])?$"}]},
)
SIGNAL = table(
    name=TEXT,
    input=PLACE,
    output=PLACE,
    type=about("The high byte comes first. A bit needs no type.", one_of(SignalType)),
    scale=about("The value of one count.", NUMBER),
    unit=TEXT,
) | {"required": ["name"], "oneOf": needs("input", "output")}
STATION = table(
    address=ADDRESS,
    tag=about("Your name for the station.", NAME_OR_NUMBER),
    device=about('A device such as "fmt4xx", or an ident such as "0x9740".', NAME_OR_NUMBER),
    gsd=about("A GSD file, relative to this file.", TEXT),
    modules=about(
        'From the first slot: a name, a reference number, bytes or "empty".', each({"anyOf": [NAME_OR_NUMBER, MODULE]})
    ),
    watchdog_ms=about("0 turns the watchdog off.", COUNT),
    status_mode=one_of(StatusMode),
    parameters=about("The GSD's user parameters by name.", SETTINGS),
    outputs=about("What `profitool run` sends, by name.", SETTINGS),
    ident=about('Such as "0x0A11". With chk_cfg, the station needs no GSD file.', NAME_OR_NUMBER),
    chk_cfg=about("The configuration bytes, sent as they are.", BYTES),
    user_prm=about("What follows the seven standard bytes of Set_Prm, sent as it is.", BYTES),
    standard_prm=about("The seven standard bytes of Set_Prm, sent as they are.", BYTES),
    gsd_name=about("The GSD file that the PLC's project names. It is not opened.", TEXT),
    signal=about("Names for bits, words and floats in the inputs and outputs.", each(SIGNAL)),
    **PLC_ADDRESSES,
)
BUS_FILE = table(
    format={"const": FORMAT},
    bus=BUS,
    report=about(
        "For the first page of the report.",
        table(**dict.fromkeys(("site", "customer", "project", "engineer"), NAME_OR_NUMBER)),
    ),
    station=each({**STATION, "required": ["address"], "anyOf": needs("device", "gsd", "ident")}),
    other_station=each({**OTHER_STATION, "required": ["address"]}),
) | {"$defs": DEFINITIONS}
