"""Commands for the catalogue: import and rights."""

import signal
from dataclasses import asdict
from pathlib import Path

from pydantic import ValidationError

from gateway.catalogue import rights
from gateway.catalogue.access import today
from gateway.catalogue.events import operator
from gateway.catalogue.periods import read_period
from gateway.catalogue.records import Kind
from gateway.cli.batches import batch_lines, batch_progress
from gateway.cli.output import Arguments, Commands, add_command, add_group, report
from gateway.editing import rights as permissions
from gateway.imports.report import ImportOptions
from gateway.startup.opening import open_home
from gateway.support.errors import InputError, describe_invalid

_LINES_SHOWN = 20


def add_commands(commands: Commands) -> None:
    parser = add_command(commands, "import", _import, "Import records, a report, a bag or pywb's")
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("--dry-run", action="store_true", help="report, and change nothing")
    parser.add_argument("--work", metavar="SLUG", help="the work that a report or bag is about")
    parser.add_argument("--mapping", type=Path, metavar="FILE.yaml", help="columns or properties")
    parser.add_argument("--encoding", help="for text that is not UTF-8, such as cp1250")
    parser.add_argument("--overwrite", action="store_true", help="let the file's values win")
    parser.add_argument("--draft", action="store_true", help="hide a table's new works for now")
    parser.add_argument(
        "--files-from", type=Path, metavar="FOLDER", help="where the files that a sheet names are"
    )

    group = add_group(commands, "rights", "Restrict or permit a work, and explain the decision")
    for name, run, summary in (
        ("explain", _explain, "Say whether a work may be shown, and why"),
        ("restrict", _add, "Add a restriction, such as an embargo or a takedown"),
        ("permit", _add, "Add a permission; outside its dates, the work is not shown"),
        ("lift", _lift, "Remove the work's own restrictions"),
    ):
        parser = add_command(group, name, run, summary)
        parser.set_defaults(effect="restriction" if name == "restrict" else "permission", on=None)
        parser.add_argument("slug", metavar="SLUG")
        parser.add_argument("--collection", action="store_true", help="SLUG names a collection")
        parser.add_argument("--action", type=str.lower, choices=rights.ACTIONS, default="display")
        if run is _explain:
            parser.add_argument("--on", metavar="DATE", help="by default, today")
        elif run is _add:
            parser.add_argument("--basis", default="other", help=", ".join(rights.BASES))
            parser.add_argument("--name", default="", help="the licence, statute or policy")
            parser.add_argument("--from", dest="begin", default="", metavar="DATE")
            parser.add_argument(
                "--until", default="", metavar="DATE", help="it ends as this begins"
            )
            parser.add_argument("--note", default="", help="for staff")


def _import(arguments: Arguments) -> int:
    from gateway.imports.dispatch import import_file  # slow to import

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    given = ("dry_run", "work", "mapping", "overwrite", "encoding", "draft", "files_from")
    options = ImportOptions(
        **{name: getattr(arguments, name) for name in given}, progress=batch_progress
    )
    with open_home(arguments.home) as home:
        done = import_file(home, arguments.file, options)
    unchanged = done.works - done.added - done.changed
    lines = [
        f"{done.works} {'work' if done.works == 1 else 'works'} in this {done.kind}: "
        f"{done.added} new, {done.changed} changed, "
        f"{unchanged} as they were.",
        *(f"skipped: {skip.where} {skip.why}" for skip in done.skipped),
        *(f"warning: {warning}" for warning in done.warnings[:_LINES_SHOWN]),
    ]
    if len(done.warnings) > _LINES_SHOWN:
        lines.append(f"--json lists all {len(done.warnings)} warnings.")
    lines += batch_lines(done.files) if done.files else []
    if options.dry_run:
        lines.append("This was a dry run; nothing was changed.")
    report(arguments, asdict(done) | {"dry_run": options.dry_run}, lines)
    return 2 if any(each.state == "failed" for each in done.files) else 0


def _kind(arguments: Arguments) -> Kind:
    return Kind.COLLECTION if arguments.collection else Kind.WORK


def _explain(arguments: Arguments) -> None:
    try:
        day = read_period(arguments.on).first_day if arguments.on else today()
    except ValueError as error:
        raise InputError(f"--on: {error}.") from error
    with open_home(arguments.home) as home, home.store.reading() as db:
        told = permissions.explain(db, _kind(arguments), arguments.slug, day, arguments.action)
    answer = "allowed" if told["allowed"] else "not allowed"
    lines = [f"{told['slug']}, on {told['on']}: {told['action']} is {answer}. {told['why']}"]
    lines += [f"That changes on {told['changes_on']}."] if told["changes_on"] else []
    for each in told["rights"]:
        mark = "decides" if each["decides"] else "also   "
        lines.append(f"  {mark}  {each['text']}, on {each['source']}. {each['note']}".rstrip())
    report(arguments, told, lines)


def _add(arguments: Arguments) -> None:
    given = ("basis", "name", "note", "effect", "action", "begin")
    try:
        right = rights.Right(end=arguments.until, **{n: getattr(arguments, n) for n in given})
    except ValidationError as error:
        raise describe_invalid(f"The {arguments.effect}", error) from error
    with open_home(arguments.home) as home:
        permissions.add_right(home, _kind(arguments), arguments.slug, right, operator())
    _explain(arguments)


def _lift(arguments: Arguments) -> None:
    with open_home(arguments.home) as home:
        permissions.lift(home, _kind(arguments), arguments.slug, arguments.action, operator())
    _explain(arguments)
