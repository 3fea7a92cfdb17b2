"""Commands that repair a work or undo a mistake: artifact, patch, libraries, work and purge."""

import argparse
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

from gateway.catalogue.access import is_on_show
from gateway.catalogue.events import operator
from gateway.catalogue.naming import described, named_work
from gateway.cli.output import Arguments, Commands, add_command, add_group, report, say, table
from gateway.curation import actions, artifacts, libraries, lifecycle
from gateway.curation.attention import attention
from gateway.curation.changes import Signature
from gateway.home import Home
from gateway.startup.opening import open_home
from gateway.support.errors import InputError
from gateway.views.works import artifact_view, page_addresses

_ARGUMENTS = {
    "artifact": ("SHA256", "its SHA-256, the start of that, or its name"),
    "to": ("OTHER", "the other work"),
    "url": ("URL", "empty for none"),
    "entry": ("PAGE", "an address, or a path in the folder"),
    "new_slug": ("NEW", "the new slug"),
    "until": ("DATE", "the first day on which it is shown again"),
    "variant": ("VARIANT", "its id, as `gateway show` gives it"),
}


def add_commands(commands: Commands) -> None:
    groups = {
        "artifact": add_group(commands, "artifact", "Withdraw, reinstate or move a work's files"),
        "work": add_group(commands, "work", "Publish, rename, merge or delete a work"),
    }
    _about_work(groups["artifact"], "list", _list_artifacts, "List a work's artifacts")
    _about_work(groups["work"], "pages", _list_pages, "List the pages that it could open with")
    for name, action in actions.ACTIONS.items():
        parser = _changing(groups[action.group], name, _act, action.summary)
        parser.set_defaults(action=name)
        for need in action.needs:
            parser.add_argument(need, metavar=_ARGUMENTS[need][0], help=_ARGUMENTS[need][1])
    summary = "Publish every draft"
    add_command(groups["work"], "publish-drafts", _publish_drafts, summary).set_defaults(why="")

    parser = _changing(commands, "patch", _patch, "Supply a file that was never captured")
    parser.add_argument("url", metavar="URL", help="the address that the work asks for")
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("--source", default="", help="where it came from; visitors can read this")

    summary = "List the libraries that works loaded from CDNs, and fetch them from npm"
    parser = add_command(commands, "libraries", _libraries, summary)
    parser.add_argument("slug", nargs="?", metavar="SLUG", help="by default, every work")
    parser.add_argument("--fetch", action="store_true", help="fetch them, and add them as patches")
    parser.add_argument("--why", default="", help="for the work's history")

    add_command(commands, "attention", _attention, "List the works that wait for a person")

    summary = "Destroy a withdrawn artifact, or a deleted work, with its masters"
    parser = _changing(commands, "purge", _purge, summary)
    parser.add_argument("artifact", nargs="?", metavar="SHA256", help="by default, the whole work")
    parser.add_argument("--yes", action="store_true", help="confirm; it cannot be undone")


Run = Callable[[Arguments], int | None]


def _about_work(commands: Commands, name: str, run: Run, summary: str) -> argparse.ArgumentParser:
    parser = add_command(commands, name, run, summary)
    parser.add_argument("slug", metavar="SLUG", help="the work's slug, or an identifier")
    return parser


def _changing(commands: Commands, name: str, run: Run, summary: str) -> argparse.ArgumentParser:
    parser = _about_work(commands, name, run, summary)
    parser.add_argument("--why", "--reason", default="", help="for the work's history")
    return parser


def _signature(arguments: Arguments) -> Signature:
    return Signature(operator(), arguments.why or "No reason was given.")


def _tell(arguments: Arguments, home: Home, done: actions.Done) -> None:
    for warning in done.warnings:
        say(f"warning: {warning}")
    with home.store.reading() as db:
        work = named_work(db, done.slug)
        seen = "on show" if is_on_show(db, work.slug) else "hidden from visitors"
        state = (
            f"{described(work)}: {work.status}, {seen}; opens with {work.entry_url or 'nothing'}"
        )
    report(arguments, asdict(done), ["Done." if done.changed else "Nothing had to change.", state])


def _act(arguments: Arguments) -> None:
    with open_home(arguments.home) as home:
        name, signature = arguments.action, _signature(arguments)
        done = actions.perform(home, name, arguments.slug, vars(arguments), signature)
        _tell(arguments, home, done)


def _publish_drafts(arguments: Arguments) -> None:
    with open_home(arguments.home) as home:
        slugs = lifecycle.publish_drafts(home, _signature(arguments))
    report(arguments, {"published": slugs}, [f"Published: {', '.join(slugs) or 'no drafts'}."])


def _patch(arguments: Arguments) -> None:
    file = artifacts.Supplied(arguments.url, arguments.file, arguments.source)
    with open_home(arguments.home) as home:
        done = artifacts.patch(home, arguments.slug, [file], _signature(arguments))
        _tell(arguments, home, actions.done_of(done))


def _list_artifacts(arguments: Arguments) -> None:
    with open_home(arguments.home) as home, home.store.reading() as db:
        held = named_work(db, arguments.slug).artifacts
        data = [artifact_view(row) | {"withdrawn": row.withdrawn} for row in held]
        rows = [
            (
                *(row.sha256[:12], "patch" if row.patch_source else row.kind),
                *("withdrawn" if row.withdrawn else "", row.name, row.address),
            )
            for row in held
        ]
    report(arguments, data, table(rows) or ["The work has no artifacts."])


def _list_pages(arguments: Arguments) -> None:
    with open_home(arguments.home) as home, home.store.reading() as db:
        work = named_work(db, arguments.slug)
        pages, first = page_addresses(db, work), work.entry_url
    lines = [f"{'*' if url == first else ' '} {url}" for url in pages]
    report(arguments, {"entry_url": first, "pages": pages}, lines or ["The work has no pages."])


def _libraries(arguments: Arguments) -> int:
    with open_home(arguments.home) as home:
        if arguments.fetch:
            found = libraries.fetch_libraries(home, arguments.slug, _signature(arguments))
        else:
            with home.store.reading() as db:
                found = libraries.lost_libraries(db, arguments.slug)
    lines = table([(x.work, x.state, x.library, x.detail or x.url) for x in found])
    if found and not arguments.fetch:
        lines.append("Nothing was fetched. Add --fetch to get these from npm.")
    report(arguments, [*map(asdict, found)], lines or ["No work lacks a library from a known CDN."])
    return int(any(each.state == "failed" for each in found))


def _attention(arguments: Arguments) -> None:
    with open_home(arguments.home) as home, home.store.reading() as db:
        sections = attention(db)
    lines = []
    for section in sections:
        rows = [("", each["slug"], each["note"]) for each in section["works"]]
        lines += [section["heading"], *table(rows), ""]
    report(arguments, sections, lines[:-1] or ["Nothing needs attention."])


def _purge(arguments: Arguments) -> None:
    with open_home(arguments.home) as home:
        if not arguments.yes or not arguments.why.strip():
            raise InputError("A purge destroys masters for good. Confirm with --yes and --why.")
        slug = actions.purge(home, arguments.slug, arguments.artifact, _signature(arguments))
    report(arguments, {"purged": arguments.artifact or slug}, ["Destroyed. Backups still hold it."])
