"""Real ports for tests: profitool as another process, and a scripted peer on a pseudo-terminal."""

import os
import select
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress
from types import SimpleNamespace

import pytest
import serial
from serial.rfc2217 import PortManager

needs_pty = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals")
PATIENT = ("--timeout", "2000")  # a busy test machine can keep the other process waiting


def start(*arguments):
    command = [sys.executable, "-m", "profitool", *map(str, arguments)]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, **pipes, encoding="utf-8", env={**os.environ, "PYTHONUTF8": "1"})


@contextmanager
def served(*arguments):
    """The port of a `profitool sim` process."""
    with start("sim", *arguments) as process:
        try:
            port = process.stdout.readline().strip()
            assert port, process.stderr.read()
            yield port
        finally:
            process.terminate()


@contextmanager
def rfc2217_converter(url):
    """pyserial's RFC 2217 server in front of a port. Yields its own URL, and the port with the settings it took."""
    stop = threading.Event()

    def relay(client):
        manager = PortManager(port, SimpleNamespace(write=client.sendall))
        while not stop.is_set():
            ready = select.select([client, port], [], [], 0.02)[0]
            if port in ready:
                client.sendall(b"".join(manager.escape(port.read(4096))))
            if client in ready:
                if not (received := client.recv(4096)):
                    return
                port.write(b"".join(manager.filter(received)))

    def serve():
        while not stop.is_set():
            if select.select([server], [], [], 0.02)[0]:
                with suppress(ConnectionError), server.accept()[0] as client:
                    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    relay(client)

    with serial.serial_for_url(url, timeout=0) as port, socket.create_server(("127.0.0.1", 0)) as server:
        thread = threading.Thread(target=serve)
        thread.start()
        try:
            yield f"rfc2217://127.0.0.1:{server.getsockname()[1]}", port
        finally:
            stop.set()
            thread.join()


class Peer:
    """Answers each chunk of bytes with `respond(chunk)`, and sends `chatter` whenever the line is idle."""

    def __init__(self, respond=lambda chunk: b"", chatter=b""):
        import tty

        self.received = b""
        self.chatter = chatter
        self._respond = respond
        self._ours, self.theirs = os.openpty()
        tty.setraw(self.theirs)
        self.port = os.ttyname(self.theirs)
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._serve)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *exception):
        self.unplug()
        os.close(self.theirs)

    def unplug(self):
        if not self._stop.is_set():
            self._stop.set()
            self._thread.join()
            os.close(self._ours)

    def _serve(self):
        while not self._stop.is_set():
            if select.select([self._ours], [], [], 0.02)[0]:
                chunk = os.read(self._ours, 4096)
                self.received += chunk
                os.write(self._ours, self._respond(chunk))
            else:
                self._chatter()

    def _chatter(self):
        """A full terminal that nobody reads any more would block the thread for ever."""
        os.set_blocking(self._ours, False)
        with suppress(BlockingIOError):
            os.write(self._ours, self.chatter)
        os.set_blocking(self._ours, True)
