"""The UI as a process on a pseudo-terminal, seen through a terminal emulator. It waits on the screen, never on time."""

import os
import select
import subprocess
import sys
import time
from contextlib import contextmanager

import pyte

GIVE_UP_S = 120
COLUMNS, LINES = 80, 24
ENTER, CTRL_Q, CTRL_S = "\r", "\x11", "\x13"
DOWN, RIGHT, LEFT, DELETE = "\x1b[B", "\x1b[C", "\x1b[D", "\x1b[3~"


class Terminal:
    def __init__(self, process, line):
        self.process, self._line = process, line
        self._screen = pyte.Screen(COLUMNS, LINES)
        self._stream = pyte.ByteStream(self._screen)

    @property
    def text(self):
        return "\n".join(self._screen.display)

    @property
    def words(self):
        """The screen without its frames and line breaks, for text that wraps."""
        return " ".join(self.text.replace("│", " ").split())

    def press(self, keys, *expected):
        os.write(self._line, keys.encode())
        self.sees(*expected)

    def sees(self, *texts):
        self._until(lambda: all(text in self.words for text in texts), f"It never shows {texts}")

    def exit_status(self):
        self._until(lambda: self.process.poll() is not None, "It never ends")
        return self.process.returncode

    def _until(self, condition, complaint):
        """Judged only once all that the program has written is on the screen."""
        deadline = time.monotonic() + GIVE_UP_S
        while True:
            while select.select([self._line], [], [], 0.02)[0] and time.monotonic() < deadline:
                self._stream.feed(os.read(self._line, 1 << 16))
            if condition():
                return
            assert time.monotonic() < deadline, f"{complaint}:\n{self.text}"


@contextmanager
def in_terminal(*arguments, cwd=None):
    import termios

    ours, theirs = os.openpty()
    termios.tcsetwinsize(theirs, (LINES, COLUMNS))
    environment = {name: value for name, value in os.environ.items() if name not in ("COLUMNS", "LINES")}
    environment |= {"TERM": "xterm-256color", "PYTHONUTF8": "1", "PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-m", "profitool", *map(str, arguments)]
    with subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs, env=environment, cwd=cwd) as process:
        try:
            yield Terminal(process, ours)
        finally:
            process.kill()
            os.close(ours)
            os.close(theirs)
