"""What a class 1 master reports about its slaves."""

from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

from profitool.dp.slave_diag import DiagFlag, SlaveDiag
from profitool.model.plant import StationState


class Cause(Enum):
    """Why a slave is not in data exchange."""

    SILENT = auto()
    OTHER_MASTER = auto()
    WRONG_IDENT = auto()
    PRM_FAULT = auto()
    CFG_FAULT = auto()
    NOT_SUPPORTED = auto()
    KEEPS_ASKING = auto()  # it wants parameters again and again, and names no fault
    NOT_A_SLAVE = auto()  # it answers, but gives no diagnosis
    WRONG_INPUT_LENGTH = auto()
    LEFT_EXCHANGE = auto()
    NOT_READY = auto()


_FAULTS = {
    DiagFlag.PRM_FAULT: Cause.PRM_FAULT,
    DiagFlag.CFG_FAULT: Cause.CFG_FAULT,
    DiagFlag.NOT_SUPPORTED: Cause.NOT_SUPPORTED,
}


def fault_in(diagnosis: SlaveDiag) -> Cause | None:
    return _first_fault(diagnosis.flags)


@lru_cache(256)  # a bus that keeps restarting shows the same few flags, and flag arithmetic is slow
def _first_fault(flags: DiagFlag) -> Cause | None:
    return next((cause for flag, cause in _FAULTS.items() if flag in flags), None)


class StateEntered(NamedTuple):
    address: int
    state: StationState
    cause: Cause | None = None
    diagnosis: SlaveDiag | None = None
    found_cfg: bytes | None = None  # its Get_Cfg, after a Cfg_Fault


class DiagnosisRead(NamedTuple):
    address: int
    raw: bytes


class DataExchanged(NamedTuple):
    address: int
    inputs: bytes
    outputs: bytes


class PulseCut(NamedTuple):
    """The slave dropped out before a pulse was over. The pulse is not sent later: it may already have acted."""

    address: int


MasterEvent = StateEntered | DiagnosisRead | DataExchanged | PulseCut
