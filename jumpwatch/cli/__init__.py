"""The command line. Each command has a module in `commands`."""

import errno
import gc
import io
import logging
import os
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from jumpwatch import __version__
from jumpwatch.cli.help import HelpfulCommand
from jumpwatch.cli.options import COMMANDS, find_command, with_settings
from stream.errors import JumpwatchError
from stream.files.side_tables.said_once import said_once

LOG_FORMAT = "%(levelname)s: %(message)s"


def build_app(names: Sequence[str] = COMMANDS) -> typer.Typer:
    app = typer.Typer(
        add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
    )

    @app.callback(invoke_without_command=True)
    def jumpwatch(
        version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
    ) -> None:
        """Watch one-minute bars for jumps and co-jumps, and forecast tomorrow's volatility."""
        if version:
            print(f"jumpwatch {__version__}")
            raise typer.Exit

    for name in names:
        command = find_command(name)
        summary = (command.__doc__ or "").partition("\n")[0]
        app.command(name.replace("_", "-"), cls=HelpfulCommand, short_help=summary)(with_settings(command))
    return app


def execute(arguments: Sequence[str]) -> None:
    """Run one command. It always ends by raising SystemExit, with its status."""
    asked = [name for name in COMMANDS if [name.replace("_", "-")] == list(arguments[:1])]
    try:
        with said_once():
            build_app(asked or COMMANDS)(list(arguments), prog_name="jumpwatch")
    except JumpwatchError as error:
        print(f"jumpwatch: {error}", file=sys.stderr)
        sys.exit(2)


def main() -> None:
    """Set the process up, and run the command that it was started with."""
    logging.basicConfig(level=logging.WARNING, format=LOG_FORMAT)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A terminal that lacks a character is no reason to stop.
        sys.stdout.reconfigure(errors="backslashreplace")
    # Imports make objects by the hundred thousand, and hardly a cycle.
    gc.set_threshold(100_000, 20, 50)
    # The matrices are small, and idle BLAS threads spin on a core that the reader needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        execute(sys.argv[1:])
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.ENOSPC, errno.EDQUOT):
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the final flush fails too
        if error.errno != errno.EPIPE:  # a reader may leave, as `head` does
            print(
                f"jumpwatch: Cannot write {error.filename or 'the output'}: {error.strerror}.",
                file=sys.stderr,
            )
            sys.exit(2)
    finally:
        gc.freeze()  # or the exit walks every object of every library once more
