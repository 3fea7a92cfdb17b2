"""Commands that keep the collection safe."""

from gateway.cli.output import Commands


def add_commands(commands: Commands) -> None:
    pass
