"""The `tickbus` command."""

import os
import pkgutil
import sys
from importlib import import_module
from typing import Annotated

import typer

from tickbus import __version__
from tickbus.cli import commands
from tickbus.errors import TickbusError

app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode="markdown")
for module in pkgutil.iter_modules(commands.__path__):
    app.add_typer(import_module(f"{commands.__name__}.{module.name}").app)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"tickbus {__version__}")
        raise typer.Exit


@app.callback()
def tickbus(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Crypto market data and order execution over RabbitMQ. To see it run: `tickbus demo`."""


def main() -> None:
    try:
        app(prog_name="tickbus")
    except TickbusError as error:
        # The message may quote a venue, whose text must not steer the terminal.
        message = "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in str(error))
        print(f"error: {message}", file=sys.stderr)
        sys.exit(error.exit_code)
    except BrokenPipeError:  # as in `tickbus tail | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
