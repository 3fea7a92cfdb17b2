"""Commands about the database that holds the catalogue."""

from gateway.cli.output import Arguments, Commands, add_command, add_group, report
from gateway.home import default_home
from gateway.keeping.moving import KEPT_NAME, move_to_postgresql


def add_commands(commands: Commands) -> None:
    group = add_group(commands, "database", "Look after the catalogue's database")
    parser = add_command(group, "move", _move, "Move the catalogue from SQLite into PostgreSQL")
    parser.add_argument(
        "url", nargs="?", metavar="URL", help="an empty database, unless the home already names it"
    )


def _move(arguments: Arguments) -> None:
    home = (arguments.home or default_home()).expanduser()
    counts = move_to_postgresql(home, arguments.url)
    lines = [
        f"Moved {counts['works']} works ({sum(counts.values())} rows), and compared every row.",
        f"The SQLite file is no longer used, and is kept as {home / KEPT_NAME}.",
    ]
    report(arguments, {"rows": counts, "kept": str(home / KEPT_NAME)}, lines)
