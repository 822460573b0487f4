"""The request of each DP-V0 service, and which of them may go to a slave that another master owns."""

from dataclasses import replace

from construct import Flag, Int8ub, Int16ub, Struct

from profitool.base.errors import InputError
from profitool.dp.services import MASTER_SAP, Control, Sap
from profitool.dp.set_prm import PrmFlag, SetPrm
from profitool.fdl.initiator import Request
from profitool.fdl.telegram import BROADCAST, Function

SET_SLAVE_ADD = Struct("new_address" / Int8ub, "ident" / Int16ub, "no_add_chg" / Flag)

_READING_SAPS = frozenset({Sap.SLAVE_DIAG, Sap.GET_CFG, Sap.RD_INP, Sap.RD_OUTP})
_MS2_SAPS = range(Sap.RESOURCE_MANAGER + 1)


def fdl_status(address: int) -> Request:
    return Request(address, function=Function.FDL_STATUS, expects_data=True)


def slave_diag(address: int) -> Request:
    return Request(address, Sap.SLAVE_DIAG, MASTER_SAP, expects_data=True)


def get_cfg(address: int) -> Request:
    return Request(address, Sap.GET_CFG, MASTER_SAP, expects_data=True)


def rd_inp(address: int) -> Request:
    return Request(address, Sap.RD_INP, MASTER_SAP)


def rd_outp(address: int) -> Request:
    return Request(address, Sap.RD_OUTP, MASTER_SAP)


def set_prm(address: int, parameters: SetPrm) -> Request:
    return Request(address, Sap.SET_PRM, MASTER_SAP, parameters.build())


def release(address: int, parameters: SetPrm) -> Request:
    """The caller repeats it: the link would not, where it opens a sequence."""
    return set_prm(address, replace(parameters, flags=PrmFlag.UNLOCK_REQ))._replace(retry=False)


def chk_cfg(address: int, config: bytes) -> Request:
    return Request(address, Sap.CHK_CFG, MASTER_SAP, config)


def data_exchange(address: int, outputs: bytes, has_inputs: bool) -> Request:
    return Request(address, data=outputs, expects_data=has_inputs)


def global_control(command: Control) -> Request:
    """To every slave that we own, whatever its group."""
    return Request(BROADCAST, Sap.GLOBAL_CONTROL, MASTER_SAP, bytes((command, 0)), Function.SDN_HIGH)


def set_slave_add(address: int, new_address: int, ident: int) -> Request:
    """No_Add_Chg stays clear: once set, only a factory reset frees the address."""
    data = SET_SLAVE_ADD.build({"new_address": new_address, "ident": ident, "no_add_chg": False})
    return Request(address, Sap.SET_SLAVE_ADD, MASTER_SAP, data)


def require_class_2(request: Request) -> None:
    """Whatever is not known to be harmless is barred."""
    if request.address >= BROADCAST or not _is_class_2(request):
        raise InputError(
            f"Only the master that runs station {request.address} may send it this request, so it was not sent.",
            "With --join, a station can be read, and its parameters reached through a class 2 connection.",
        )


def _is_class_2(request: Request) -> bool:
    if request.function not in (Function.SRD_LOW, Function.SRD_HIGH):
        return request.function is Function.FDL_STATUS
    if request.ssap == MASTER_SAP:
        return request.dsap in _READING_SAPS and not request.data
    return request.ssap == Sap.MS2_MASTER and request.dsap in _MS2_SAPS
