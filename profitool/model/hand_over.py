"""What a hand-over report needs beside the readings."""

from dataclasses import asdict, dataclass, replace
from datetime import datetime

from profitool.base.errors import InputError

MAX_TITLE_CHARACTERS = 120  # so that the first page stays one page


@dataclass(frozen=True, slots=True)
class TitleBlock:
    site: str | None = None
    customer: str | None = None
    project: str | None = None
    engineer: str | None = None

    @property
    def given(self) -> dict[str, str]:
        return {name: text for name, text in asdict(self).items() if text}

    def over(self, other: "TitleBlock") -> "TitleBlock":
        """The other one gives what this one lacks."""
        return replace(other, **self.given)


NO_TITLE = TitleBlock()


def title_text(typed: str | None) -> str | None:
    text = " ".join((typed or "").split())
    if len(text) > MAX_TITLE_CHARACTERS:
        raise InputError(f"It has {len(text)} characters, and the report has room for {MAX_TITLE_CHARACTERS}.")
    return text or None


@dataclass(frozen=True, slots=True)
class SettingChange:
    name: str
    description: str | None
    backup: str | None  # None where that side lacks the parameter
    device: str | None


@dataclass(frozen=True, slots=True)
class BackupComparison:
    """A station's settings against its last backup. With a `problem`, nothing was compared."""

    file: str | None = None
    time: datetime | None = None  # of the backup
    compared: int = 0
    changes: tuple[SettingChange, ...] = ()
    unread: tuple[str, ...] = ()  # on either side, so nobody knows whether they are equal
    other_meter: str | None = None  # the one that the backup is of, if not this one
    problem: str | None = None
