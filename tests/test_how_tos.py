"""Follows each how-to page against a served simulator.

In a page's `console` blocks, each command must print the lines shown under it, in that order. Spacing and line breaks
do not count, and … stands for any text. A `toml` block is the page's plant.toml.
"""

import re
import shlex
import shutil
import sys
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import pytest

from profitool.bus.probe import live_list
from profitool.line.silence import require_silence
from tests.ports import served

HOW_TOS = (Path(__file__).parent.parent / "docs/how-to").glob("*.md")
PAGES = sorted(page for page in HOW_TOS if page.stem != "scripts")  # tests/api/test_manual.py runs that one
BLOCK = re.compile(r"^```(console|toml)\n(.*?)^```", re.M | re.S)
SERVING = ["--listen", "127.0.0.1:0"] if sys.platform == "win32" else ["--pty"]
PATIENT = ["--timeout", "250"]  # with the retries, most of a second for a busy test machine


@pytest.fixture
def scanned(monkeypatch):
    """The addresses that a scan asks. Listening first and asking empty ones are mere waiting, and tested elsewhere."""
    addresses = []
    monkeypatch.setattr("profitool.bus.reader.live_list", lambda link, show, *_: live_list(link, show, addresses))
    monkeypatch.setattr("profitool.bus.connect.require_silence", partial(require_silence, seconds=0.05))
    return addresses


@pytest.fixture(autouse=True)
def user_at_a_terminal(monkeypatch, tmp_path, fixtures):
    shutil.copy(fixtures / "step7" / "station.cfg", tmp_path)
    monkeypatch.setattr("profitool.cli.console.is_terminal", lambda stream: stream is sys.stdin)
    monkeypatch.chdir(tmp_path)


def steps(page):
    """Each command with its lines of output. A new plant.toml comes as None with its text."""
    for kind, text in BLOCK.findall(page.read_text("utf-8")):
        if kind == "toml":
            yield None, text
        else:
            for step in text.split("$ profitool ")[1:]:
                command, *shown = step.splitlines()
                yield command, shown


def check_output(output, shown):
    rest = " ".join(output.split())
    for line in shown:
        for piece in filter(str.strip, line.split("…")):
            _, found, rest = rest.partition(" ".join(piece.split()))
            assert found, f"{line!r} is not in:\n{output}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_how_to_works_as_written(page, profitool, scanned):
    port = None
    assert list(steps(page))
    with ExitStack() as simulator:
        for command, shown in steps(page):
            if command is None:
                Path("plant.toml").write_text(shown, "utf-8")
                continue
            line, _, status = command.partition("# exit status ")
            words = shlex.split(line)
            if words[0] == "sim":
                simulator.close()
                port = simulator.enter_context(served(*SERVING, *(word for word in words[1:] if word != "--pty")))
                scanned[:] = [126] if "--device" in words else [5, 6, 7, 8]
                continue
            if "COM3" in words:
                words = [port if word == "COM3" else word for word in words] + PATIENT * (words[0] != "monitor")
            result = profitool(*words, input="y\n")
            assert result.exit_code == int(status or 0), f"{command}\n{result.output}"
            check_output(result.output, shown)
