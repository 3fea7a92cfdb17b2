"""Commands for staff accounts and API tokens."""

import getpass
import sys

from gateway.cli.output import Arguments, Commands, add_command, add_group, report, table
from gateway.links import stored_links
from gateway.staff import accounts, tokens
from gateway.staff.roles import Role
from gateway.staff.tokens import Scope
from gateway.startup.opening import open_home
from gateway.support.errors import InputError
from gateway.views.values import iso


def add_commands(commands: Commands) -> None:
    group = add_group(commands, "staff", "Manage staff accounts")
    summary = "Add an account, or change its password; asks for it, or reads it from a pipe"
    roles = [role.value for role in Role]
    parser = add_command(group, "add", _add_account, summary)
    parser.add_argument("name", metavar="NAME")
    parser.add_argument("--role", type=str.lower, choices=roles, help="by default, administrator")
    parser = add_command(group, "role", _role, "Show an account's role, or change it")
    parser.add_argument("name", metavar="NAME")
    parser.add_argument("role", nargs="?", type=str.lower, choices=roles)
    add_command(group, "list", _list_accounts, "List the accounts")
    add_command(group, "remove", _remove_account, "Remove an account").add_argument(
        "name", metavar="NAME"
    )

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


def _ask_password() -> str:
    if not sys.stdin.isatty():
        return sys.stdin.readline(2000).rstrip("\r\n")
    password = getpass.getpass()
    if password != getpass.getpass("Again: "):
        raise InputError("The two passwords differ. Try again.")
    return password


def _add_account(arguments: Arguments) -> None:
    with open_home(arguments.home) as home:
        accounts.set_password(
            home, arguments.name, _ask_password(), arguments.role and Role(arguments.role)
        )
        with home.store.reading() as db:
            url = stored_links(db, home.settings).to("staff")
    report(arguments, {"name": arguments.name}, [f"{arguments.name} can now log in at {url}"])


def _role(arguments: Arguments) -> None:
    with open_home(arguments.home) as home, home.store.writing() as db:
        if arguments.role:
            accounts.set_role(db, arguments.name, Role(arguments.role))
        role = accounts.get_account(db, arguments.name).role
    report(arguments, {"name": arguments.name, "role": role}, [f"{arguments.name}: {role}"])


def _list_accounts(arguments: Arguments) -> None:
    with open_home(arguments.home) as home, home.store.reading() as db:
        names = accounts.account_names(db)
    report(arguments, names, names or ["There are no accounts. Make one with `gateway staff add`."])


def _remove_account(arguments: Arguments) -> None:
    with open_home(arguments.home) as home, home.store.writing() as db:
        accounts.remove_account(db, arguments.name)
    report(arguments, {"removed": arguments.name}, [f"Removed {arguments.name}."])
