"""Commands that keep the collection safe: verify, backup and restore."""

import contextlib
import signal
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

from gateway.cli.output import Arguments, Commands, Ticker, add_command, report, say
from gateway.support.errors import InputError


def add_commands(commands: Commands) -> None:
    parser = add_command(commands, "verify", _verify, "Check the fixity of the works' files")
    parser.add_argument("slugs", nargs="*", metavar="SLUG", help="by default, every work")
    parser.add_argument("--repair", action="store_true", help="build damaged access copies again")
    parser.add_argument(
        "--from", dest="backup", type=Path, metavar="BACKUP", help="with --repair: mend masters too"
    )
    parser = add_command(commands, "backup", _backup, "Copy the home, even while it is in use")
    parser.add_argument("folder", type=Path, metavar="DEST", help="a new or empty folder")
    parser = add_command(commands, "restore", _restore, "Put a backup in place of the home's state")
    parser.add_argument("folder", type=Path, metavar="SOURCE", help="what `gateway backup` wrote")


def _counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _progress(ticker: Ticker) -> Callable[[str, int], None]:
    return lambda step, files: ticker.show(step, _counted(files, "file") if files > 1 else "")


def _verify(arguments: Arguments) -> int:
    from gateway.catalogue.events import operator
    from gateway.keeping.fixity import verify
    from gateway.startup.opening import open_home

    if arguments.backup and not arguments.repair:
        raise InputError("--from only serves --repair. Add that.")
    ticker, works, lines = Ticker(), [], []
    with open_home(_existing_home(arguments)) as home:
        for work in verify(
            home, arguments.slugs, operator(), repair=arguments.repair, backup=arguments.backup
        ):
            works.append(work)
            ticker.show("verifying", _counted(len(works), "work"))
            lines += [f"{work.slug}: Repaired: {what}" for what in work.repaired]
            lines += [f"{work.slug}: {each.what}\n  {each.advice}" for each in work.problems]
    ticker.clear()
    damaged = sum(bool(work.problems) for work in works)
    masters = _counted(sum(work.masters for work in works), "master")
    outcome = f"{_counted(damaged, 'work')} failed." if damaged else "All is sound."
    lines.append(f"Checked {_counted(len(works), 'work')}, with {masters}. {outcome}")
    report(arguments, {"sound": not damaged, "works": [asdict(work) for work in works]}, lines)
    return 1 if damaged else 0


def _existing_home(arguments: Arguments) -> Path:
    """A mistyped home would otherwise be created, and pass as sound, night after night."""
    from gateway.home import default_home

    path: Path = (arguments.home or default_home()).expanduser()
    if not (path / "config.yaml").exists():
        raise InputError(f"{path}: is not a gateway's home. Check --home or GATEWAY_HOME.")
    return path


def _backup(arguments: Arguments) -> int:
    from gateway.home import Home
    from gateway.keeping.backup import back_up

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    ticker = Ticker()
    # Not `open_home`: a backup should write nothing to a home, whose disk may be full.
    with contextlib.closing(Home(_existing_home(arguments))) as home:
        made = back_up(home, arguments.folder, _progress(ticker))
    ticker.clear()
    size, in_place = sum(size for _, size in made.files.values()), sorted(made.in_place.values())
    lines = [
        f"Backed up {_counted(made.works, 'work')} ({size / 1e6:,.1f} MB) to {arguments.folder}."
    ]
    if in_place:
        lines.append(
            f"Not copied: {_counted(len(in_place), 'master')} kept in place, though the access "
            "copies are. Back up these folders too:"
        )
        lines += sorted({f"  {Path(place).parent}" for place in in_place})
    if made.problems:
        lines += [
            "The home is damaged, and so is the backup. Run `gateway verify`.",
            *made.problems,
        ]
    data = {"backup": str(arguments.folder), "works": made.works, "files": len(made.files)}
    report(
        arguments, data | {"bytes": size, "in_place": in_place, "problems": made.problems}, lines
    )
    return 1 if made.problems else 0


def _restore(arguments: Arguments) -> None:
    from gateway.keeping.restoring import restore
    from gateway.startup.opening import open_home

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    ticker = Ticker()
    with open_home(arguments.home) as home:
        done = restore(home, arguments.folder, _progress(ticker))
    ticker.clear()
    for warning in done.warnings:
        say(f"warning: {warning}")
    lines = [f"Restored {_counted(done.works, 'work')}, as of {done.made_at:%Y-%m-%d %H:%M} UTC."]
    if done.set_aside:
        lines.append(
            f"What the home held is now a backup, in {done.set_aside}. "
            "Restore that to go back, or delete it."
        )
    aside = str(done.set_aside) if done.set_aside else None
    data = {"works": done.works, "made_at": f"{done.made_at.isoformat()}Z", "set_aside": aside}
    report(arguments, data | {"warnings": done.warnings}, lines)
