"""Whoever a job talks to: at the command line, or on a screen."""

from contextlib import AbstractContextManager
from typing import Protocol

from profitool.base.progress import Progress
from profitool.parameters.access import OpenDevice


class Person(Protocol):
    """Each call may raise, because the person has given up. A job must then leave the device tidy."""

    @property
    def has_agreed(self) -> bool:
        """Beforehand, to every question."""

    def tell(self, *lines: str) -> None: ...

    def confirm(self, question: str) -> None:
        """Returns only if the person agrees."""

    def progress(self, title: str) -> AbstractContextManager[Progress]: ...


def agree(person: Person, opened: OpenDevice, question: str) -> None:
    """No connection is held while the person thinks, and afterwards the device must prove to be the same."""
    if not person.has_agreed:
        with opened.released():
            person.confirm(question)
