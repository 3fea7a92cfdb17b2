"""Commands for looking after the collection's lights."""

import getpass
from collections.abc import Iterator
from pathlib import Path

from sqlalchemy import select

from gateway.catalogue.works import get_work
from gateway.cli.output import (
    Arguments,
    Commands,
    Ticker,
    add_command,
    add_group,
    report,
    run_async,
    table,
)
from gateway.curation import outlook
from gateway.curation.audit_import import import_audits
from gateway.curation.changes import Signature, curation_history, light_history
from gateway.curation.learning import learn
from gateway.ingest.adding import ingest
from gateway.live.checking import check_works, works_to_check
from gateway.startup.opening import open_home
from gateway.store.tables import WorkRow
from gateway.views.values import Json


def add_commands(commands: Commands) -> None:
    group = add_group(commands, "audit", "Work with audits")
    parser = add_command(group, "import", _import_audits, "Import an audit sheet (CSV or xlsx)")
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("--dry-run", action="store_true", help="report, and keep nothing")
    parser.add_argument("--encoding", help="for text that is not UTF-8, such as cp1250")
    parser.add_argument("--who", help="for the record; by default, your user name")
    parser.add_argument("--why", help="for the record; by default, the file's name")

    parser = add_command(commands, "forecast", _forecast, "See what a change in browsers would do")
    parser.add_argument(
        "--without",
        action="append",
        metavar="FORMAT_OR_BEHAVIOUR",
        help="repeatable; with none, lists what would help most",
    )
    add_command(commands, "worklist", _worklist, "List the unknowns that decide the most lights")
    parser = add_command(commands, "history", _history, "Show how a work's lights changed, and why")
    parser.add_argument("slug", metavar="SLUG")
    parser = add_command(
        commands, "check-live", _check_live, "Check live addresses; contacts their sites"
    )
    parser.add_argument("slug", nargs="?", metavar="SLUG", help="by default, every work")
    parser = add_command(
        commands, "reidentify", _reidentify, "Identify files again with new signatures"
    )
    parser.add_argument("slug", nargs="?", metavar="SLUG", help="by default, every work")
    add_command(commands, "learn", _learn, "Learn to suggest relevance from curators' ratings")


def _user_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "command line"


def _import_audits(arguments: Arguments) -> None:
    why = arguments.why or f"Imported {arguments.file.name!r}"
    signature = Signature(arguments.who or _user_name(), why, preview=arguments.dry_run)
    with open_home(arguments.home) as home:
        done = import_audits(home, arguments.file, signature, arguments.encoding)
    verb = "would change" if arguments.dry_run else "changed"
    lines = [
        f"{done['works']} works found; {done['changed']} {verb}.",
        *(f"line {each['line']}: skipped: {each['reason']}" for each in done["skipped"]),
        *(f"line {each['line']}: {each['note']}" for each in done["notes"]),
        *(f"column {name!r}: ignored" for name in done["ignored_columns"]),
    ]
    report(arguments, done, lines)


def _forecast(arguments: Arguments) -> None:
    with open_home(arguments.home) as home, home.store.reading() as db:
        if arguments.without:
            needs = {
                need for each in arguments.without for need in outlook.resolve_capability(db, each)
            }
            loss = outlook.forecast_without(db, home.settings.score, needs)
            report(arguments, loss, _describe_loss(loss))
            return
        gains = outlook.forecast_gains(db, home.settings.score)
    rows = [(gain["capability"], len(gain["green"]), len(gain["improved"])) for gain in gains]
    lines = table([("If browsers had", "works turned green", "others improved"), *rows])
    report(
        arguments,
        {"gains": gains},
        lines if gains else ["No single capability would improve a light."],
    )


def _describe_loss(loss: Json) -> Iterator[str]:
    lost = ", ".join(loss["labels"])
    yield f"Works that would lose their light without {lost}: {len(loss['works'])}"
    yield from table(
        [
            (
                work["slug"],
                f"{work['before']} -> {work['after']}",
                "saved by "
                + (", ".join(each["machine"] for each in work["saved_by"]) or "no machine"),
            )
            for work in loss["works"]
        ]
    )


def _worklist(arguments: Arguments) -> None:
    with open_home(arguments.home) as home, home.store.reading() as db:
        questions = outlook.worklist(db, home.settings.score)
    rows = [
        (each["decides"], each["need"], each["label"], each["variants"][0]["id"])
        for each in questions
    ]
    lines = table([("lights", "need", "name", "first variant"), *rows])
    report(arguments, questions, lines if rows else ["There are no open questions."])


def _history(arguments: Arguments) -> None:
    with open_home(arguments.home) as home, home.store.reading() as db:
        work = get_work(db, arguments.slug)
        lights = light_history(db, [variant.id for variant in work.variants])
        changes = curation_history(db, work)
    rows = [
        (e["at"], e["variant"], f"{e['before'] or 'new'} -> {e['after']}", e["cause"])
        for e in lights
    ]
    edits = [
        f"{each['at']}  {each['who']}: {each['why']}: {'; '.join(each['what'])}" for each in changes
    ]
    report(arguments, {"lights": lights, "changes": changes}, [*table(rows), *edits])


def _check_live(arguments: Arguments) -> None:
    with open_home(arguments.home) as home:
        checks = run_async(check_works(home, works_to_check(home, arguments.slug)))
    rows = [(c["slug"], c["state"], c["stoplight"], c["detail"] or c["final_url"]) for c in checks]
    lines = table(rows) or ["No work has a live URL."]
    if any(check["state"] == "refused" for check in checks):
        lines.append("To check a private address, add it to live.allowed_networks in config.yaml.")
    report(arguments, checks, lines)


def _reidentify(arguments: Arguments) -> None:
    ticker, rebuilt = Ticker(), []
    with open_home(arguments.home) as home:
        with home.store.reading() as db:
            held = select(WorkRow.slug).where(WorkRow.artifacts.any())
            slugs = [arguments.slug] if arguments.slug else list(db.scalars(held))
        for slug in slugs:
            ticker.show(slug, "")
            rebuilt += [slug] if ingest(home, [], slug).changed else []
    ticker.clear()
    report(
        arguments,
        {"works": len(slugs), "rebuilt": rebuilt},
        [f"Identified {len(rebuilt)} of {len(slugs)} works again."],
    )


def _learn(arguments: Arguments) -> None:
    with open_home(arguments.home) as home:
        result = learn(home)
    rows = [
        (
            kind,
            each["ratings"],
            f"{each['model_error']:.2f}",
            f"{each['rule_error']:.2f}",
            "model" if each["model_wins"] else "rules",
        )
        for kind, each in {"all": result, **result["by_kind"]}.items()
    ]
    lines = [
        f"Mean error on this collection's ratings, cross-validated over {result['works']} works:",
        *table([("kind", "ratings", "model", "rules", "better"), *rows]),
        f"{result['suggestions']} suggestions now show on the staff pages.",
    ]
    report(arguments, result, lines)
