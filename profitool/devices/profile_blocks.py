"""The blocks that the PA profile defines: which tables in `profile/blocks` a block's classes choose."""

from collections.abc import Mapping
from functools import cache

from profitool.base.text import parameter_key
from profitool.devices.family import PROFILE
from profitool.devices.table_file import Choices, read_choices, read_table_file
from profitool.pa.blocks import FUNCTION_CLASSES, MANUFACTURERS_CLASSES, BlockKind
from profitool.pa.check_back import CHECK_BACK_AO, CHECK_BACK_DO, CheckBackBit
from profitool.pa.diagnosis import DIAGNOSIS_BITS, EXTENSION_BYTES, FIRST_DIAGNOSIS_BIT, DiagnosisBit
from profitool.pa.units import PROFILE_2_UNITS, PROFILE_3_UNITS
from profitool.parameters.definition import Parameter

Classes = tuple[int, int]  # Parent_Class and Class of a block object

UNITS = {2: PROFILE_2_UNITS, 3: PROFILE_3_UNITS}  # by each major revision whose indexes we know
FLOW_PARENT_CLASS = 3
MANUFACTURERS_BITS: Choices = {
    bit: f"Octet {bit // 8 + 1}, bit {bit % 8}: the manufacturer defines it" for bit in range(8 * EXTENSION_BYTES)
}
PARAMETER_SET_INDEX = 30  # in a control block

# Tables 11 to 13 of the specification. A class of None stands for every class of the profile's under that parent.
_TABLES: Mapping[BlockKind, Mapping[tuple[int, int | None], tuple[str, ...]]] = {
    BlockKind.PHYSICAL: {(5, None): ("analyser_physical",)},
    BlockKind.FUNCTION: {
        FUNCTION_CLASSES["AI"]: ("analog_input",),
        FUNCTION_CLASSES["DI"]: ("discrete_input",),
        FUNCTION_CLASSES["AO"]: ("analog_output",),
        FUNCTION_CLASSES["DO"]: ("discrete_output",),
        FUNCTION_CLASSES["TOT"]: ("totalizer",),
        (6, 2): ("logbook",),
        (6, 3): ("sampling",),
    },
    BlockKind.TRANSDUCER: {
        (1, None): ("pressure",),
        (2, None): ("temperature",),
        (FLOW_PARENT_CLASS, None): ("flow",),
        (4, None): ("level",),
        (5, 1): ("actuator", "electric_actuator"),
        (5, 2): ("actuator", "pneumatic_actuator"),
        (6, 1): ("discrete_sensor",),
        (6, 2): ("discrete_valve",),
        (7, 1): ("analyser",),
        (8, 1): ("transfer",),
        (8, 2): ("control",),
        (8, 3): ("limit",),
        (9, 1): ("alarm",),
    },
}
_OUTPUT_PARENTS = ((BlockKind.FUNCTION, 2), (BlockKind.TRANSDUCER, 5))
_PARAMETER_SETS = {1: "control_ph", 2: "control_conductivity", 3: "control_oxygen"}
# These tables end in a list. The parameter at this index says how long it is, and the manufacturer's own follow it.
_LIST_LENGTHS = {"analyser": 25, "transfer": 26, "control": 31, "alarm": 15, "sampling": 22}


def table_names(kind: BlockKind, classes: Classes | None, parameter_set: int = 0) -> tuple[str, ...]:
    """Of profile 3. A later table's row replaces an earlier one's at the same index."""
    names = ["standard", "physical"] if kind is BlockKind.PHYSICAL else ["standard"]
    if classes is None:
        return tuple(names)
    parent, own = classes
    if own not in MANUFACTURERS_CLASSES:
        names += _TABLES[kind].get(classes) or _TABLES[kind].get((parent, None), ())
    if (kind, parent) in _OUTPUT_PARENTS or "discrete_valve" in names:
        names.append("output_mode")
    if "control" in names and parameter_set in _PARAMETER_SETS:
        names.append(_PARAMETER_SETS[parameter_set])
    return tuple(names)


def belongs_elsewhere(name: str, tables: tuple[str, ...]) -> bool:
    """Whether the profile has this name only in other kinds of transducer block than the one with these tables."""
    every = {table for names in _TABLES[BlockKind.TRANSDUCER].values() for table in names}
    if every.isdisjoint(tables) or any(parameter_key(name) in _names_in(table) for table in tables):
        return False
    return any(parameter_key(name) in _names_in(table) for table in every)


@cache
def _names_in(table: str) -> frozenset[str]:
    return frozenset(parameter_key(name) for row in profile_3_rows(table) for name in (row.name, row.alias) if name)


def list_length_index(names: tuple[str, ...]) -> int | None:
    """The relative index of the parameter that says how many rows follow it, if these tables have one."""
    return next((_LIST_LENGTHS[name] for name in names if name in _LIST_LENGTHS), None)


@cache
def profile_3_rows(name: str) -> tuple[Parameter, ...]:
    return read_table_file(PROFILE.folder / "blocks" / f"{name}.toml", choices=_profile_3_choices())[name]


@cache
def profile_2_rows() -> Mapping[str, tuple[Parameter, ...]]:
    """By the stem of a block's name, and `standard`."""
    return read_table_file(PROFILE.folder / "parameters-2.toml", choices=profile_choices(2))


def profile_choices(profile: int) -> dict[str, Choices]:
    """The names of units and of bits that any table of a PA device may refer to."""
    diagnosis = {bit - FIRST_DIAGNOSIS_BIT: each for bit, each in DIAGNOSIS_BITS.items()}
    return {
        "unit": UNITS[profile],
        "diagnosis": _in_words(diagnosis),
        "diagnosis_extension": MANUFACTURERS_BITS,
        "analog_check_back": _in_words(CHECK_BACK_AO),
        "discrete_check_back": _in_words(CHECK_BACK_DO),
    }


def _in_words(bits: Mapping[int, DiagnosisBit | CheckBackBit]) -> Choices:
    return {bit: f"{each.text} ({each.code})" for bit, each in bits.items()}


@cache
def _profile_3_choices() -> Mapping[str, Choices]:
    return profile_choices(3) | read_choices(PROFILE.folder / "codes.toml")
