"""Typing the name of a file."""

from pathlib import Path

from textual.suggester import Suggester

from profitool.base.errors import InputError
from profitool.base.text import one_line


def typed_path(text: str) -> Path:
    """A path that is dragged or copied from a file manager comes in quotes."""
    name = text.strip().strip("\"'")
    try:
        path = Path(name).expanduser()
        if name and not path.is_dir():
            return path
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(f"That cannot be the name of a file: {error}") from error
    raise InputError("Give the name of a file.")


class PathSuggester(Suggester):
    def __init__(self) -> None:
        super().__init__(use_cache=False, case_sensitive=True)

    async def get_suggestion(self, value: str) -> str | None:
        start = value.replace("\\", "/").rpartition("/")[2]
        try:
            names = sorted(each.name for each in Path(value.removesuffix(start)).expanduser().iterdir())
        except (OSError, RuntimeError, ValueError):
            return None
        fitting = (name for name in names if start and name.startswith(start) and name == one_line(name))
        return next((value + name.removeprefix(start) for name in fitting), None)
