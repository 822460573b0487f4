"""What may be asked of a slave that another master owns. Whatever is not listed here is barred."""

from profitool.base.errors import InputError
from profitool.dp.services import MASTER_SAP, Sap
from profitool.fdl.initiator import Request
from profitool.fdl.telegram import BROADCAST, Function

_READING_SAPS = frozenset({Sap.SLAVE_DIAG, Sap.GET_CFG, Sap.RD_INP, Sap.RD_OUTP})
_MS2_SAPS = range(Sap.RESOURCE_MANAGER + 1)


def require_class_2(request: Request) -> None:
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
