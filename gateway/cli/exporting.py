"""The export command."""

from gateway.cli.output import Commands


def add_commands(commands: Commands) -> None:
    pass
