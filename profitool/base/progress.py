"""How a long job says how far it is."""

from collections.abc import Callable

Progress = Callable[[int, int], None]  # steps done, steps in all


def no_progress(done: int, total: int) -> None:
    """For a caller that shows none."""
