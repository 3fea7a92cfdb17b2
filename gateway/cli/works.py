"""Commands for works: ingest, list, show and score."""

import gc
import signal
from collections.abc import Iterator
from pathlib import Path

from gateway.catalogue.works import get_work
from gateway.cli.output import Arguments, Commands, Ticker, add_command, report, say, table
from gateway.home import Home, default_home
from gateway.imports.score_table import read_score_table
from gateway.ingest.adding import WorkDetails, ingest
from gateway.links import stored_links
from gateway.scoring.facts import Policy
from gateway.scoring.stoplight import assess
from gateway.settings import Settings, read_settings
from gateway.startup.opening import open_home
from gateway.views.search import Search, find_works
from gateway.views.values import Json
from gateway.views.works import file_views, work_view


def add_commands(commands: Commands) -> None:
    parser = add_command(commands, "ingest", _ingest, "Add web archives or files to a work")
    parser.add_argument(
        "paths", nargs="+", type=Path, metavar="PATH", help="WARC, ARC, WACZ, zip, folder or file"
    )
    parser.add_argument("--work", required=True, metavar="SLUG", help="the work's short name")
    parser.add_argument("--title", help="by default, the title of the entry page")
    parser.add_argument("--entry", metavar="URL_OR_PATH", help="the page that the work opens with")
    parser.add_argument("--live-url", metavar="URL", help="the work's address on the live web")
    parser.add_argument("--artist")
    parser.add_argument("--date", help="when the work was made, such as 1997")
    parser.add_argument("--description")

    add_command(commands, "list", _list, "List the works, each with its best light")
    parser = add_command(commands, "show", _show, "Show a work's formats, variants and lights")
    parser.add_argument("slug", metavar="SLUG")
    parser.add_argument("--files", action="store_true", help="also list every file")

    parser = add_command(commands, "score", _score, "Score a table of variants and formats")
    parser.add_argument("table", type=Path, metavar="TABLE.csv")
    parser.add_argument(
        "--unknown",
        type=str.lower,
        choices=[policy.value for policy in Policy],
        help="how unknown support counts",
    )


def _work(home: Home, slug: str, *, files: bool = False) -> Json:
    with home.store.reading() as db:
        work = get_work(db, slug)
        view = work_view(work, stored_links(db, home.settings), staff=True)
        return view | ({"files": file_views(db, work)} if files else {})


def _ingest(arguments: Arguments) -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    gc.freeze()  # the imports' objects stay, so the collector need not go over them again
    details = WorkDetails(
        *(arguments.title, arguments.entry, arguments.live_url),
        *(arguments.artist, arguments.date, arguments.description),
    )
    ticker = Ticker()
    with open_home(arguments.home) as home:
        done = ingest(
            home,
            arguments.paths,
            arguments.work,
            details,
            lambda step, files: ticker.show(step, f"{files} files" if files > 1 else ""),
        )
        work = _work(home, done.slug)
    ticker.clear()
    for warning in done.warnings:
        say(f"warning: {warning}")
    work |= {"added": done.added, "changed": done.changed, "warnings": done.warnings}
    lines = [
        *_describe(work),
        "",
        f"Next: `gateway rehearse {done.slug}` opens it on each machine.",
    ]
    report(arguments, work, lines if done.changed else [f"{done.slug} has all this already."])


def _show(arguments: Arguments) -> None:
    with open_home(arguments.home) as home:
        work = _work(home, arguments.slug, files=arguments.files)
    files = [(f["puid"], f["status"], f["size"], f["url"]) for f in work.get("files", [])]
    report(arguments, work, [*_describe(work), *(["", *table(files)] if files else [])])


def _describe(work: Json) -> Iterator[str]:
    yield f"{work['title']}  {work['url']}"
    opening = f"Opens with {work['entry_url'] or 'nothing'}"
    yield opening if work["held"] else "The archive holds no copy"
    yield ""
    yield from table([(each["puid"], each["files"], each["name"]) for each in work["formats"]])
    for variant in work["variants"]:
        draft = "" if variant["published"] else "  (not published)"
        yield ""
        yield f"{variant['stoplight']:6}  {variant['score']:.2f}  {variant['id']}{draft}"
        yield from (f"        {reason}" for reason in variant["reasons"])


def _list(arguments: Arguments) -> None:
    with open_home(arguments.home) as home, home.store.reading() as db:
        works = find_works(db, stored_links(db, home.settings), Search(), None, staff=True)["works"]
    rows = [(work["slug"], work["stoplight"], work["machine"], work["title"]) for work in works]
    report(
        arguments, works, table(rows) or ["There are no works yet. Add one with `gateway ingest`."]
    )


def _score(arguments: Arguments) -> None:
    config = (arguments.home or default_home()).expanduser() / "config.yaml"
    settings = (read_settings(config) if config.exists() else Settings()).score
    policy = Policy(arguments.unknown or settings.unknown)
    scored = []
    for variant, needs in read_score_table(arguments.table).items():
        result = assess(needs, policy=policy, red_below=settings.red_below)
        scores = {"baseline": result.baseline, "readiness": result.readiness}
        scored.append(
            {"variant": variant, **scores, "stoplight": result.light, "reasons": result.reasons}
        )
    rows = [
        (s["variant"], f"{s['baseline']:.2f}", f"{s['readiness']:.2f}", s["stoplight"])
        for s in scored
    ]
    report(arguments, scored, table([("variant", "baseline", "readiness", "stoplight"), *rows]))
