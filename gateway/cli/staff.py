"""Commands for API tokens."""

from gateway.cli.output import Arguments, Commands, add_command, add_group, report, table
from gateway.collection.opening import open_home
from gateway.collection.views import iso
from gateway.staff import tokens
from gateway.staff.tokens import Scope


def add_commands(commands: Commands) -> None:
    group = add_group(commands, "token", "Make and revoke API tokens")
    parser = add_command(group, "add", _add_token, "Make a token; it is shown only once")
    parser.add_argument("name", metavar="NAME")
    parser.add_argument(
        "--scope",
        action="append",
        choices=[scope.value for scope in Scope],
        help="repeatable; by default, probe",
    )
    add_command(group, "list", _list_tokens, "List the tokens")
    add_command(group, "revoke", _revoke_token, "Revoke a token").add_argument(
        "name", metavar="NAME"
    )


def _add_token(arguments: Arguments) -> None:
    scopes = [Scope(scope) for scope in arguments.scope or [Scope.PROBE]]
    with open_home(arguments.home) as home, home.store.writing() as db:
        secret = tokens.add_token(db, arguments.name, scopes)
    report(arguments, {"name": arguments.name, "scopes": scopes, "token": secret}, [secret])


def _list_tokens(arguments: Arguments) -> None:
    with open_home(arguments.home) as home, home.store.reading() as db:
        found = tokens.all_tokens(db)
    data = [
        {"name": each.name, "scopes": each.scopes, "added_at": iso(each.added_at)} for each in found
    ]
    rows = [(each.name, " ".join(each.scopes)) for each in found]
    report(arguments, data, table(rows) or ["There are no tokens."])


def _revoke_token(arguments: Arguments) -> None:
    with open_home(arguments.home) as home, home.store.writing() as db:
        tokens.revoke_token(db, arguments.name)
    report(arguments, {"revoked": arguments.name}, [f"Revoked {arguments.name}."])
