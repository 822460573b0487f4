"""One DP-V1 data unit or record. The first byte picks the parser, and the second a parameter for the codec."""

from contextlib import suppress

from fuzz.checks import no_error
from fuzz.inputs import pick
from profitool.base.errors import InputError
from profitool.devices.catalog import all_devices
from profitool.devices.parameter_tables import parameters_for
from profitool.dp import dpv1
from profitool.pa.blocks import BlockKind, BlockObject, BlockPlace, build_directory, read_directory
from profitool.pa.identification import Identification
from profitool.parameters import codec

_SEPARATOR = b"\xaa\x55"
_ALL_PARAMETERS = [parameter for device in all_devices() for parameter in parameters_for(device, device.ident)]
_ONE_OF_EACH_SHAPE = list(
    {
        tuple((field.kind, field.size, bool(field.choices), bool(field.range)) for field in each.fields): each
        for each in _ALL_PARAMETERS
    }.values()
)


def _pdu(raw, parameter):
    for parse in (dpv1.parse_request, dpv1.parse_reply):
        with suppress(InputError):
            dpv1.pdu_text(parse(raw))


def _directory(raw, parameter):
    objects = dict(enumerate(raw.split(_SEPARATOR)))
    read_directory(lambda slot, index: objects.get(index, b""))


def _block_object(raw, parameter):
    block = BlockObject.parse(raw)
    return block.revision, block.function


def _identification(raw, parameter):
    return Identification.parse(raw).software_revision


def _value(raw, parameter):
    with no_error():
        value, text = codec.decode(parameter, raw), codec.value_text(parameter, raw)
        codec.unit_code(parameter, raw)
    for given, current in ((value, raw), (text, raw), (value, None)):
        with suppress(InputError):
            codec.encode(parameter, given, current)


def _typed_value(raw, parameter):
    codec.encode(parameter, raw.decode(errors="replace"))


_PARSERS = (_pdu, _directory, _block_object, _identification, _value, _typed_value)


def seeds():
    def seed(parser, raw, number=0):
        return bytes([_PARSERS.index(parser), number]) + raw

    for pdu in ("5E 03 30 04 81 00 01 07", "5F 03 30 04", "DE 80 B0 00", "56 30 00 64", "58 00 21", "5C 01 02 08"):
        yield seed(_pdu, bytes.fromhex(pdu))
    yield seed(_pdu, dpv1.Initiate(100).build())
    places = BlockPlace(BlockKind.PHYSICAL, 0, 16, 33), BlockPlace(BlockKind.FUNCTION, 1, 16, 45)
    yield seed(_directory, _SEPARATOR.join(build_directory(places)))
    yield seed(_block_object, BlockObject(BlockKind.FUNCTION, 1, 1, 3, 2, 45).build())
    yield seed(_identification, Identification(26, "FMT430", "A1", 1, b"V\x01\x02\x03", 0, 0x9700).build())
    for number, parameter in enumerate(_ONE_OF_EACH_SHAPE):
        raw = b"\x41" * sum(field.size or 4 for field in parameter.fields)
        yield seed(_value, raw, number)
        yield seed(_typed_value, codec.value_text(parameter, raw).encode(), number)


def target(data):
    if len(data) >= 2:
        pick(_PARSERS, data[0])(data[2:], pick(_ONE_OF_EACH_SHAPE, data[1]))
