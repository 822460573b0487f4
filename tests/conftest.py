import atexit
import json
import os
import shutil
import signal
import tempfile
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import settings

from profitool.cli.main import cli

# For what runs before the fixtures below: the collection of tests, and fixtures of a wider scope.
os.environ["PROFITOOL_GSD_DIR"] = os.environ["PROFITOOL_DEVICE_DIR"] = str(Path(__file__).with_name("no-such-folder"))
os.environ["PROFITOOL_UNDO_DIR"] = tempfile.mkdtemp(prefix="profitool-undo-")
os.environ["PROFITOOL_LOOP_CHECK_DIR"] = str(Path(os.environ["PROFITOOL_UNDO_DIR"], "loop-checks"))
atexit.register(shutil.rmtree, os.environ["PROFITOOL_UNDO_DIR"], ignore_errors=True)
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=100, database=None)
settings.load_profile("seeded")
# A background job ignores Ctrl-C, and so would the commands that the tests start and then interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def test_data():
    """The folder of other people's files: real GSD files, captures and manuals."""
    folder = os.environ.get("PROFITOOL_TEST_DATA")
    if not folder:
        pytest.skip("PROFITOOL_TEST_DATA does not name the folder of real GSD files and captures")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def fixtures():
    return Path(__file__).parent.parent / "fixtures"


@pytest.fixture(autouse=True)
def gsd_folder(tmp_path, monkeypatch):
    """Keeps every test away from the user's own GSD folder."""
    folder = tmp_path / "user-gsd"
    monkeypatch.setenv("PROFITOOL_GSD_DIR", str(folder))
    return folder


@pytest.fixture(autouse=True)
def device_folder(tmp_path, monkeypatch):
    """Keeps every test away from the user's own device folders."""
    folder = tmp_path / "user-devices"
    monkeypatch.setenv("PROFITOOL_DEVICE_DIR", str(folder))
    return folder


@pytest.fixture(autouse=True)
def undo_folder(tmp_path, monkeypatch):
    """Keeps every test away from the user's own notes of what must be undone."""
    folder = tmp_path / "user-undo"
    monkeypatch.setenv("PROFITOOL_UNDO_DIR", str(folder))
    return folder


@pytest.fixture(autouse=True)
def loop_check_folder(tmp_path, monkeypatch):
    """Keeps every test away from the user's own loop checks."""
    folder = tmp_path / "user-loop-checks"
    monkeypatch.setenv("PROFITOOL_LOOP_CHECK_DIR", str(folder))
    return folder


@pytest.fixture
def profitool():
    """Runs a command in this process. With --json, the result's `json` is the document it printed."""

    def run(*arguments, input=None):
        result = CliRunner().invoke(cli, [str(each) for each in arguments], input=input, catch_exceptions=False)
        if "--json" in arguments and result.stdout.startswith("{\n"):
            result.json = json.loads(result.stdout)
        return result

    return run
