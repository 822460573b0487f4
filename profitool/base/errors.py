"""The errors that reach a user. The class says whose fault it is, and so decides the exit status."""


class ProfitoolError(Exception):
    """A failure with a message that names its cause and, where there is one, the next thing to try."""

    def __init__(self, message: str, hint: str | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.hint = hint

    def __str__(self) -> str:
        return f"{self.message} {self.hint}" if self.hint else self.message


class InputError(ProfitoolError):
    """A file, an argument or pasted text cannot be used."""


class BusError(ProfitoolError):
    """The port or the bus cannot be used."""


class PortLostError(BusError):
    """A port that was open has gone, as when its adapter is unplugged."""


class DeviceError(ProfitoolError):
    """The bus works, but a station is missing, refuses, or answers nonsense."""
