"""Where seeds come from, and how an input reaches a target."""

import os
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

PROJECT = Path(__file__).resolve().parent.parent
FIXTURES = PROJECT / "fixtures"
_LARGEST_SEED_BYTES = 20_000  # larger files reach little more, and slow every run


def harness_names():
    return sorted(path.stem for path in (PROJECT / "fuzz" / "harnesses").glob("[!_]*.py"))


def run_target(harness, data):
    from profitool.base.errors import ProfitoolError  # not before atheris is ready to instrument it

    with suppress(ProfitoolError):
        harness.target(data)


def real_files(pattern):
    """Other people's files, if PROFITOOL_TEST_DATA names their folder."""
    folder = os.environ.get("PROFITOOL_TEST_DATA")
    return sorted(Path(folder).glob(pattern)) if folder else []


def contents(*paths):
    return [path.read_bytes() for path in paths if path.stat().st_size <= _LARGEST_SEED_BYTES]


def as_file(data, name):
    path = Path(_scratch_folder().name, name)
    path.write_bytes(data)
    return path


@cache
def _scratch_folder():
    return tempfile.TemporaryDirectory(prefix="profitool-fuzz-")


def pick(options, selector):
    """The option that an input's byte stands for."""
    return options[selector % len(options)]
