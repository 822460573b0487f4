"""The layers below advise a command or a flag. On a screen, the advice names the key or the job that does the same."""

import re
from contextlib import AbstractContextManager
from functools import partial

from profitool.report.text_layout import wrapped_at


def _job(title: str) -> str:
    return f'the job "{title}" (key j)'


_FIND_THE_RATE = 'Ctrl-O with the rate "Find it"'
# The first that fits wins. A command that has no key, such as `gsd add`, stays as it is.
IN_KEYS = {
    r"Examine one with `profitool doctor --port PORT`": "open one with Ctrl-O, and start this job again",
    r"`profitool doctor`( with the same --port)?": _job("Doctor"),
    r"`profitool scan --baud auto`|--baud auto": _FIND_THE_RATE,
    r"`profitool scan[^`]*`": _job("Scan the bus"),
    r"`profitool set-address[^`]*`": _job("Set the address"),
    r"`profitool loop-check --clear[^`]*`": _job("End all simulations"),
    r"`profitool param backup [^`]* --all`": _job("Backup of all stations"),
    r"`profitool param backup`": _job("Backup"),
    r"`param verimass --baseline`": _job("VeriMass baseline"),
    r"With --join, `dump`[^.]* can work": f"{_job('Join a running PLC')} works",
    r"Use `profitool monitor --baud ([^`]+)`": r"open the port at \1 with Ctrl-O, and press l to listen",
    r"`profitool monitor`": "the monitor mode (key l)",
    r"`profitool run`, or the key m in the terminal UI,": "the key m",
    r"`profitool validate`": "the Configure screen (5)",
    r"`profitool dump`": "the Diagnosis screen (3)",
    r"`profitool param list[^`]*`": "the Parameters screen (4)",
    r"Use `profitool decode telegram`": 'choose "Whole telegrams" with Ctrl-N',
    r"`profitool decode[^`]*`": "the Decode screen (8)",
    r"Use --baud (\S+)\.$": r"open the port at \1 with Ctrl-O.",
    r"Leave out --baud, and profitool finds the rate by listening": f"{_FIND_THE_RATE} looks for it",
    r"Name the file with --gsd": "choose the file with Ctrl-G on the Decode screen",
    r"use --module\.|name them with --module or --cfg\.": "give the station's Chk_Cfg bytes.",
    r"Add --subsystem \S+ for them": "import the file again for them",
    r"use --port sim": "choose the simulator with Ctrl-O",
    r"needs no --join": "need not be joined",
    r"Leave out --join": "press l to ask the stations without joining",
    r"only with --(sensor-values|totals)": "only if you choose that at the start",
    r"[Aa]dd --decimal(?!-)": "press Ctrl-L for decimal",
    r" If you are sure that there is no flow, add --force\.": "",
}
_COMMAND = re.compile(r"`[^`]*`")
_FLAG = re.compile(r"(?<= )--[a-z][a-z-]+")
_FLAGS_OF_TUI = ("--timeout", "--master", "--join", "--join-wait", "--slot-bits", "--baud", "--parity", "--address")


def in_keys(text: str) -> str:
    if "`" in text or "--" in text:
        for advice, words in IN_KEYS.items():
            text = re.sub(advice, partial(_in_place, words), text)
    return text


def _in_place(words: str, advice: re.Match[str]) -> str:
    before, words = advice.string[: advice.start()].rstrip(), advice.expand(words)
    return words[:1].upper() + words[1:] if not before or before.endswith(".") else words


def for_screen(text: object) -> str:
    """A whole message. Of a flag that has no key, it says where to give it."""
    words = in_keys(str(text))
    if not (flag := _FLAG.search(_COMMAND.sub("", words))):
        return words
    if flag[0] in _FLAGS_OF_TUI:
        return f"{words} To give {flag[0]}, quit and start `profitool tui` with it."
    return f"{words} You can give {flag[0]} only at the command line."


def on_screen(width: int) -> AbstractContextManager[None]:
    """For the lines of `report`, which are reworded before they are wrapped."""
    return wrapped_at(width, for_screen)
