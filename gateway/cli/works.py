"""Commands for works: ingest, list, show and score."""

import gc
import signal
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

from gateway.catalogue.naming import described, meant_work, named_work, near_misses
from gateway.cli.batches import batch_lines, batch_progress
from gateway.cli.output import Arguments, Commands, Ticker, add_command, report, say, table
from gateway.home import Home, default_home
from gateway.imports.score_table import read_score_table
from gateway.ingest import batch
from gateway.ingest.adding import WorkDetails, ingest
from gateway.ingest.attention import concerns
from gateway.links import stored_links
from gateway.scoring.facts import Policy
from gateway.scoring.stoplight import assess
from gateway.settings import Settings, read_settings
from gateway.startup.opening import open_home
from gateway.support.errors import InputError
from gateway.views.search import Search, find_works
from gateway.views.values import Json
from gateway.views.works import file_views, work_view


def add_commands(commands: Commands) -> None:
    parser = add_command(commands, "ingest", _ingest, "Add web archives or files to a work")
    parser.add_argument(
        "paths", nargs="+", type=Path, metavar="PATH", help="WARC, ARC, WACZ, zip, folder or file"
    )
    target = parser.add_mutually_exclusive_group(required=True)
    target.add_argument("--work", metavar="SLUG", help="the work's short name, or an identifier")
    target.add_argument(
        "--each", action="store_true", help="each sub-folder or archive of PATH becomes a work"
    )
    expected = parser.add_mutually_exclusive_group()
    expected.add_argument("--new", action="store_true", help="refuse if the work exists")
    expected.add_argument("--existing", action="store_true", help="refuse if it does not")
    parser.add_argument(
        "--draft", action="store_true", help="hide a new work until it is published"
    )
    parser.add_argument("--dry-run", action="store_true", help="report, and change nothing")
    parser.add_argument("--base-url", metavar="URL", help="where a folder's files once were")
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
    parser.add_argument("--encoding", help="for text that is not UTF-8, such as cp1251")
    parser.add_argument(
        "--unknown",
        type=str.lower,
        choices=[policy.value for policy in Policy],
        help="how unknown support counts",
    )


def _work(home: Home, slug: str, *, files: bool = False) -> Json:
    with home.store.reading() as db:
        work = named_work(db, slug)
        view = work_view(work, stored_links(db, home.settings), staff=True)
        return view | ({"files": file_views(db, work)} if files else {})


def _ingest(arguments: Arguments) -> int:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    gc.freeze()  # the imports' objects stay, so the collector need not go over them again
    details = WorkDetails(
        *(arguments.title, arguments.entry, arguments.live_url),
        *(arguments.artist, arguments.date, arguments.description),
        base_url=arguments.base_url,
        draft=arguments.draft,
    )
    if arguments.each:
        return _ingest_each(arguments, details)
    ticker = Ticker()
    with open_home(arguments.home) as home:
        slug, doubts = _target(home, arguments)
        done = ingest(
            home,
            arguments.paths,
            slug,
            details,
            lambda step, files: ticker.show(step, f"{files} files" if files > 1 else ""),
            dry_run=arguments.dry_run,
        )
        work = {"slug": done.slug} if arguments.dry_run else _work(home, done.slug)
        with home.store.reading() as db:
            asked = [] if arguments.dry_run else concerns(db, named_work(db, done.slug))
    ticker.clear()
    warnings = [*doubts, *done.warnings]
    if arguments.draft and not done.created:
        warnings.append(f"{done.slug} was there already, so --draft does not apply to it.")
    for warning in warnings:
        say(f"warning: {warning}")
    work |= {"added": done.added, "changed": done.changed, "warnings": warnings}
    work |= {"created": done.created, "replaced": done.replaced, "needs_person": asked}
    work |= {"work": done.work, "dry_run": arguments.dry_run}
    lines = [f"{'New work:' if done.created else 'Added to the existing work'} {done.work}"]
    if not done.changed:
        lines = [f"{done.slug} has all this already."]
    elif arguments.dry_run:
        lines.append("This was a dry run; nothing was changed.")
    else:
        lines += ["", *_describe(work), "", *(f"To do: {each}" for each in asked)]
        lines.append(f"Next: `gateway rehearse {done.slug}` opens it on each machine.")
    report(arguments, work, lines)
    return 0


def _target(home: Home, arguments: Arguments) -> tuple[str, list[str]]:
    """The slug that --work stands for, and any doubt about it."""
    with home.store.reading() as db:
        find = named_work if arguments.existing else meant_work
        if not (work := find(db, arguments.work)):
            near = near_misses(db, arguments.work)
            return arguments.work, [f"This is a new work. Did you mean {each}?" for each in near]
        if arguments.new:
            raise InputError(f"There is already a work {described(work)}. Choose another slug.")
        if arguments.artist and work.artist and arguments.artist.strip() != work.artist:
            return work.slug, [f"--artist replaces the artist of {described(work)}."]
        return work.slug, []


def _ingest_each(arguments: Arguments, details: WorkDetails) -> int:
    for name in ("title", "entry", "live_url", "base_url", "description", "new", "existing"):
        if getattr(arguments, name):
            raise InputError(
                f"--{name.replace('_', '-')} is for one work. With --each, give such things in a "
                "sheet, and use `gateway import`."
            )
    if len(arguments.paths) > 1:
        raise InputError("--each takes one folder of works. Run it once for each.")
    with open_home(arguments.home) as home:
        items, skipped = batch.items_in(home, arguments.paths[0], details)
        progress = batch_progress(len(items))
        outcomes = batch.ingest_each(home, items, progress, dry_run=arguments.dry_run)
    data = {"works": [asdict(each) for each in outcomes], "skipped": [*map(asdict, skipped)]}
    lines = batch_lines([*outcomes, *skipped])
    lines += ["This was a dry run; nothing was changed."] * arguments.dry_run
    report(arguments, data | {"dry_run": arguments.dry_run}, lines)
    return 2 if any(each.state == "failed" for each in outcomes) else 0


def _show(arguments: Arguments) -> None:
    with open_home(arguments.home) as home:
        work = _work(home, arguments.slug, files=arguments.files)
    files = [(f["puid"], f["status"], f["size"], f["url"]) for f in work.get("files", [])]
    report(arguments, work, [*_describe(work), *(["", *table(files)] if files else [])])


def _describe(work: Json) -> Iterator[str]:
    yield f"{work['title']}  {work['url']}"
    opening = f"Opens with {work['entry_url'] or 'nothing'}"
    if work["status"] != "published":
        yield f"Its status is {work['status']}, so visitors do not see it"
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
    for variant, needs in read_score_table(arguments.table, arguments.encoding).items():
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
