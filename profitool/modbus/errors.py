"""The ways in which a Modbus request fails."""

from enum import IntEnum

from profitool.base.errors import DeviceError
from profitool.model.findings import Finding, Severity


class ExceptionCode(IntEnum):
    ILLEGAL_FUNCTION = 1
    ILLEGAL_DATA_ADDRESS = 2
    ILLEGAL_DATA_VALUE = 3
    SLAVE_DEVICE_FAILURE = 4
    ACKNOWLEDGE = 5
    SLAVE_DEVICE_BUSY = 6
    NEGATIVE_ACKNOWLEDGE = 7
    MEMORY_PARITY_ERROR = 8
    GATEWAY_PATH_UNAVAILABLE = 10
    GATEWAY_TARGET_SILENT = 11


_MEANINGS: dict[int, str] = {
    ExceptionCode.ILLEGAL_FUNCTION: "it does not support this function, or cannot carry it out now",
    ExceptionCode.ILLEGAL_DATA_ADDRESS: "the register does not exist, or is write-protected",
    ExceptionCode.ILLEGAL_DATA_VALUE: "it does not accept the value, or the number of registers",
    ExceptionCode.SLAVE_DEVICE_FAILURE: "it cannot process the request now; try again later",
    ExceptionCode.ACKNOWLEDGE: "it has accepted the request, but needs a long time to carry it out",
    ExceptionCode.SLAVE_DEVICE_BUSY: "it is busy with an earlier command; try again later",
    ExceptionCode.NEGATIVE_ACKNOWLEDGE: "it cannot carry out the programming function that was asked for",
    ExceptionCode.MEMORY_PARITY_ERROR: "it has found an error in its own memory, and may need service",
    ExceptionCode.GATEWAY_PATH_UNAVAILABLE: "a gateway answered, and cannot reach this address; check its settings",
    ExceptionCode.GATEWAY_TARGET_SILENT: "a gateway answered, and the device behind it did not",
}
SWAPPED_WIRES = "00 bytes in place of an answer usually mean that A and B are swapped."


class SilenceError(DeviceError):
    """Nothing came back."""


class GarbledError(DeviceError):
    """Bytes came back, but no sound answer to the request."""


class RefusedError(DeviceError):
    """The slave answered with an exception code."""

    def __init__(self, address: int, what: str, code: int) -> None:
        reason = (
            f" ({ExceptionCode(code).name}): {_MEANINGS[code]}"
            if code in _MEANINGS
            else ", which Modbus does not define"
        )
        super().__init__(f"Station {address} refused to {what} with Modbus exception {code}{reason}.")
        self.code = code

    @property
    def is_from_gateway(self) -> bool:
        """Then it does not show that a station has this address."""
        return self.code in (ExceptionCode.GATEWAY_PATH_UNAVAILABLE, ExceptionCode.GATEWAY_TARGET_SILENT)


def failure_finding(address: int, error: DeviceError) -> Finding:
    code = {SilenceError: "station_missing", GarbledError: "garbled_answer"}.get(type(error), "read_refused")
    return Finding(Severity.ERROR, code, error.message, error.hint, address)
