"""Reading a command line with the real CLI, without running it."""

from typer.main import get_command

from tickbus.cli.app import app

_ROOT = get_command(app)


def parse(arguments):
    """Return the command's parameters. Raises what the CLI would report as wrong usage."""
    command, arguments = _ROOT, list(arguments)
    while arguments and arguments[0] in getattr(command, "commands", ()):
        command = command.commands[arguments.pop(0)]
    if hasattr(command, "commands") and arguments:
        assert arguments[0].startswith("-"), f"no such command: {arguments[0]}"
    return command.make_context("tickbus", arguments).params
