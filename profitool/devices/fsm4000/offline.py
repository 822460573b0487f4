"""What to tell someone who asks to connect to an FSM4000."""

from profitool.base.errors import InputError
from profitool.base.text import name_key

DEVICE = "fsm4000"


def is_fsm4000(device: str | None) -> bool:
    return name_key(device or "").replace("-", "") == DEVICE


def unreachable() -> InputError:
    return InputError(
        "The FSM4000 is a FOUNDATION Fieldbus H1 device, and H1 cannot be reached with an RS485 adapter.",
        "Read it in your host system. Offline, `decode register`, `decode status` and `param list` "
        f"with --device {DEVICE} explain what you see there.",
    )
