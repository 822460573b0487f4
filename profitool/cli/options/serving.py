"""Where `sim` serves its stations, whichever bus they are on."""

from collections.abc import Sequence
from contextlib import suppress

import click

from profitool.base.errors import InputError
from profitool.cli.console import print_lines, tell
from profitool.sim.server import IDLE_S, Responder, serve_pty, serve_tcp

pty_option = click.option("--pty", is_flag=True, help="Serve on a pseudo-terminal (not on Windows).")
listen_option = click.option("--listen", metavar="HOST:PORT", help="Serve over TCP. Port 0 picks a free one.")


def require_one_way(pty: bool, listen: str | None) -> None:
    if pty == (listen is not None):
        raise InputError("Give either --pty or --listen HOST:PORT.")


def serve(responder: Responder, listen: str | None, introduction: Sequence[str], idle_s: float = IDLE_S) -> None:
    """Until Ctrl-C, and on a pseudo-terminal unless `listen` is given."""

    def announce(port: str) -> None:
        print_lines([port])
        tell(*introduction)

    with suppress(KeyboardInterrupt):
        if listen is None:
            serve_pty(responder, announce, idle_s)
        else:
            serve_tcp(responder, listen, announce, idle_s)
