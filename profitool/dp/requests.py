"""The request of each DP-V0 service."""

from dataclasses import replace

from construct import Flag, Int8ub, Int16ub, Struct

from profitool.dp.services import MASTER_SAP, Control, Sap
from profitool.dp.set_prm import PrmFlag, SetPrm
from profitool.fdl.initiator import Request
from profitool.fdl.telegram import BROADCAST, Function

SET_SLAVE_ADD = Struct("new_address" / Int8ub, "ident" / Int16ub, "no_add_chg" / Flag)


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


def global_control(command: Control, groups: int = 0) -> Request:
    """To every slave that we own, or to those in the given groups."""
    return Request(BROADCAST, Sap.GLOBAL_CONTROL, MASTER_SAP, bytes((command, groups)), Function.SDN_HIGH)


def set_slave_add(address: int, new_address: int, ident: int) -> Request:
    """No_Add_Chg stays clear: once set, only a factory reset frees the address."""
    data = SET_SLAVE_ADD.build({"new_address": new_address, "ident": ident, "no_add_chg": False})
    return Request(address, Sap.SET_SLAVE_ADD, MASTER_SAP, data)
