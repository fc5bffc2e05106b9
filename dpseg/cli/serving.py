"""Serve a local page until Ctrl-C."""

import signal
import threading
from contextlib import suppress
from typing import TYPE_CHECKING, TextIO

import click

from dpseg.cli import options
from dpseg.cli.console import Console

if TYPE_CHECKING:
    from dpseg.paint.server import Server

no_browser = options.option(
    "Everyday", "--no-browser", "Only print the page's address.", is_flag=True
)
port = options.option(
    "Everyday",
    "--port",
    "The port to listen on, at 127.0.0.1.",
    "a free one",
    type=click.IntRange(0, 65535),
    metavar="N",
)


def serve(server: "Server", console: Console, advice: str, browser: bool, stream: TextIO) -> None:
    """Print the address on `stream`, and serve until a shutdown or a KeyboardInterrupt."""
    with suppress(ValueError):  # Only the main thread may set a handler.
        # A script's background job starts deaf to SIGINT, which is how this is ended.
        signal.signal(signal.SIGINT, signal.default_int_handler)
    print(server.address, file=stream, flush=True)
    console.say(advice)
    if browser:
        threading.Thread(target=_open, args=(server.address, console), daemon=True).start()
    server.serve_forever(0.1)


def _open(address: str, console: Console) -> None:
    import webbrowser

    if not webbrowser.open(address):
        console.say("No browser could be opened from here; open the address in one.")
