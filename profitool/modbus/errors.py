"""The ways in which a Modbus request fails."""

from enum import IntEnum

from profitool.base.errors import DeviceError
from profitool.model.findings import Finding, Severity


class ExceptionCode(IntEnum):
    ILLEGAL_FUNCTION = 1
    ILLEGAL_DATA_ADDRESS = 2
    ILLEGAL_DATA_VALUE = 3
    SLAVE_DEVICE_FAILURE = 4


_MEANINGS: dict[int, str] = {
    ExceptionCode.ILLEGAL_FUNCTION: "it does not support this function, or cannot carry it out now",
    ExceptionCode.ILLEGAL_DATA_ADDRESS: "the register does not exist, or is write-protected",
    ExceptionCode.ILLEGAL_DATA_VALUE: "it does not accept the value, or the number of registers",
    ExceptionCode.SLAVE_DEVICE_FAILURE: "it cannot process the request now; try again later",
}


class SilenceError(DeviceError):
    """Nothing came back."""


class GarbledError(DeviceError):
    """Bytes came back, but no sound answer to the request."""


class RefusedError(DeviceError):
    """The slave answered with an exception code."""

    def __init__(self, address: int, what: str, code: int, hint: str | None = None) -> None:
        reason = f" ({ExceptionCode(code).name}): {_MEANINGS[code]}" if code in _MEANINGS else ""
        super().__init__(f"Station {address} refused to {what} with Modbus exception {code}{reason}.", hint)
        self.code = code


def failure_finding(address: int, error: DeviceError) -> Finding:
    code = {SilenceError: "station_missing", GarbledError: "garbled_answer"}.get(type(error), "read_refused")
    return Finding(Severity.ERROR, code, error.message, error.hint, address)
