"""Commands that watch machines: probe, rehearse and specimen."""

import asyncio
import math
import time
from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path

from gateway.catalogue.machine_spec import check_need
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
from gateway.home import Home
from gateway.jobs import queue as jobs
from gateway.jobs.probes import run_probe
from gateway.jobs.rehearsal_plans import by_work
from gateway.jobs.rehearsal_results import failed_report
from gateway.jobs.rehearsals import WORKS_AT_ONCE, Rehearser
from gateway.machines.recorded import write_recorded_run
from gateway.machines.registering import refresh
from gateway.probing.specimens import install_specimen, load_specimens, write_test_card
from gateway.replay.front import running_front
from gateway.replay.library import Library
from gateway.runtimes.registry import clear_leftovers
from gateway.startup.opening import open_home
from gateway.support.errors import GatewayError, InputError
from gateway.views.values import Json

_QUEUE_HELP = "leave the work to the server, which gives way to visitors"


def add_commands(commands: Commands) -> None:
    parser = add_command(commands, "probe", _probe, "See and hear what a machine really renders")
    parser.add_argument("machine", nargs="?", metavar="MACHINE")
    parser.add_argument("--all", action="store_true", help="every machine that can run here")
    parser.add_argument(
        "--stale", action="store_true", help="only results that are missing or stale"
    )
    parser.add_argument(
        "--only", action="append", metavar="PUID", help="only this format or behaviour; repeatable"
    )
    parser.add_argument("--queue", action="store_true", help=_QUEUE_HELP)
    parser.add_argument(
        "--record", type=Path, metavar="FILE", help="also save the results in the form that ships"
    )

    parser = add_command(
        commands, "rehearse", _rehearse, "Survey a work, and watch it on each machine"
    )
    parser.add_argument("slug", nargs="?", metavar="SLUG")
    parser.add_argument("--stale", action="store_true", help="every variant that is due")
    parser.add_argument("--machine", help="only on this machine")
    parser.add_argument("--quick", action="store_true", help="only watch the work; try no files")
    parser.add_argument(
        "--thorough", action="store_true", help="skip no machine, and try every media file"
    )
    parser.add_argument("--queue", action="store_true", help=_QUEUE_HELP)

    group = add_group(commands, "specimen", "List and add specimens")
    add_command(group, "list", _list_specimens, "List the specimens")
    parser = add_command(group, "add", _add_specimen, "Add a specimen of your own")
    parser.add_argument("file", type=Path, metavar="FILE.yaml")
    parser = add_command(group, "card", _write_card, "Write a test picture or tone to convert")
    parser.add_argument("file", type=Path, metavar="FILE.png|FILE.wav")


async def probe_each(
    home: Home, machine_ids: list[str], *, stale_only: bool, needs: Collection[str] | None
) -> list[Json]:
    await asyncio.to_thread(clear_leftovers)
    ticker, reports = Ticker(), []
    for machine_id in machine_ids:

        def progress(done: int, total: int, step: str = f"Probing {machine_id}") -> None:
            ticker.show(step, f"{done} of {total} trials")

        reports.append(
            await run_probe(home, machine_id, stale_only=stale_only, needs=needs, progress=progress)
        )
    ticker.clear()
    return reports


async def rehearse_each(
    home: Home, variant_ids: list[str], *, with_files: bool, thorough: bool = False
) -> list[Json]:
    await asyncio.to_thread(clear_leftovers)
    ticker, library, works = Ticker(), Library(home), by_work(variant_ids)
    started, waiting, done = time.monotonic(), iter(enumerate(works)), dict[int, list[Json]]()

    async def work_through(rehearser: Rehearser) -> None:
        for number, group in waiting:
            left = (
                (time.monotonic() - started) / len(done) * (len(works) - len(done)) if done else 0
            )
            progress = f"{len(done)} of {len(works)} works done"
            progress += f", about {math.ceil(left / 60)} min left" if left else ""
            ticker.show(f"Rehearsing {group[0].partition('.')[0]}", progress)
            try:
                done[number] = await rehearser.rehearse_work(
                    group, with_files=with_files, thorough=thorough
                )
            except GatewayError as error:
                done[number] = [failed_report(name, str(error)) for name in group]

    async with running_front(home, library) as front, asyncio.TaskGroup() as tasks:
        rehearser = Rehearser(home, library, front)
        for _ in range(WORKS_AT_ONCE):
            tasks.create_task(work_through(rehearser))
    ticker.clear()
    return [report for number in sorted(done) for report in done[number]]


def _report_queued(arguments: Arguments, queued: list[Json]) -> int:
    report(arguments, {"jobs": queued}, [f"Queued {len(queued)} jobs for `gateway serve`."])
    return 0


def _needs(home: Home, asked: list[str] | None) -> set[str] | None:
    try:
        needs = {check_need(need) for each in asked or () for need in each.split(",")}
    except ValueError as error:
        raise InputError(f"--only: {error}.") from error
    if lacking := needs - {specimen.need for specimen in load_specimens(home.specimens)}:
        raise InputError(f"--only: {min(lacking)} has no specimen. See `gateway specimen list`.")
    return needs or None


def _probe(arguments: Arguments) -> int:
    """Fails if a run was invalid, or if something that used to work no longer does."""
    single = arguments.machine
    if (single and arguments.all) or not (single or arguments.all or arguments.stale):
        raise InputError("Name one machine, or give --all or --stale.")
    if arguments.record and (not single or arguments.queue or arguments.only):
        raise InputError("--record needs one machine, and takes neither --only nor --queue.")
    with open_home(arguments.home) as home:
        needs = _needs(home, arguments.only)
        if arguments.queue:
            queued = jobs.queue_probes(home, single, stale_only=arguments.stale, needs=needs or ())
            return _report_queued(arguments, queued)
        targets = [single] if single else jobs.probe_targets(home, stale_only=arguments.stale)
        if not targets and not jobs.probe_targets(home, stale_only=False):
            raise GatewayError("No machine can run on this host. `gateway doctor` says why.")
        reports = run_async(probe_each(home, targets, stale_only=arguments.stale, needs=needs))
        if arguments.record:
            with home.store.reading() as db:
                write_recorded_run(db, reports[0]["machine"], arguments.record)
    lines = [line for each in reports for line in _describe_probe(each, in_full=bool(single))]
    report(arguments, reports[0] if single else reports, lines or ["Nothing is stale."])
    return int(any(not each["valid"] or each["regressions"] for each in reports))


def _describe_probe(probe: Json, *, in_full: bool) -> Iterator[str]:
    if not probe["valid"]:
        yield f"{probe['machine']}: inconclusive; earlier results stand. {probe['cause']}"
        if probe["screenshot"]:
            yield f"  Its screen is saved as {probe['screenshot']}"
        return
    if in_full:
        yield from table(
            [
                (each["specimen"], each["puid"], each["verdict"], " ".join(_working_ways(each)))
                for each in probe["results"]
            ]
        )
    counts = Counter(each["verdict"] for each in probe["results"])
    summary = ", ".join(f"{count} {verdict}" for verdict, count in sorted(counts.items()))
    yield f"{probe['machine']}: {summary or 'nothing to do'}"
    for change in probe["changes"]:
        trial = " by ".join(filter(None, (change["specimen"], change["way"])))
        kind = "REGRESSION" if change["regression"] else "changed"
        yield f"  {kind}: {trial} was {change['before']}, and is now {change['after']}"


def _working_ways(result: Json) -> list[str]:
    return [way for way, verdict in result["ways"].items() if verdict == "supported"]


def _rehearse(arguments: Arguments) -> int:
    if bool(arguments.slug) == arguments.stale:
        raise InputError("Name one work, or give --stale.")
    if arguments.queue and (arguments.machine or arguments.quick or arguments.thorough):
        raise InputError("--queue takes none of --machine, --quick and --thorough.")
    with open_home(arguments.home) as home:
        if arguments.queue:
            return _report_queued(arguments, jobs.queue_rehearsals(home, arguments.slug))
        with home.store.reading() as db:
            targets = jobs.rehearsal_targets(db, arguments.slug, arguments.machine)
        if arguments.slug and not targets:
            raise GatewayError(
                f"No such variant can run on this host. `gateway show {arguments.slug}` lists "
                "those that are offered, and `gateway doctor` says why a machine cannot run."
            )
        reports = run_async(
            rehearse_each(
                home, targets, with_files=not arguments.quick, thorough=arguments.thorough
            )
        )
    rows = [(each["variant"], each["stoplight"], _describe_rehearsal(each)) for each in reports]
    report(arguments, reports, table(rows) or ["Nothing is due."])
    return int(not all(each["opened"] or each["skipped"] for each in reports))


def _describe_rehearsal(rehearsal: Json) -> str:
    if rehearsal["skipped"]:
        return f"not opened. {rehearsal['skipped']}"
    if not rehearsal["opened"]:
        return f"did not open: {rehearsal['cause']}"
    played = sum(trial["verdict"] == "supported" for trial in rehearsal["files"])
    facts = [
        "blank" if rehearsal["blank"] else "shows",
        "crashed" if rehearsal["crashed"] else "moves" if rehearsal["moves"] else "still",
        "sounds" if rehearsal["sound"] else "silent",
        f"{len(rehearsal['missed'])} requests unanswered" if rehearsal["missed"] else "",
        f"{played} of {len(rehearsal['files'])} own files seen to work"
        if rehearsal["files"]
        else "",
        rehearsal["same_as"] and f"as the same browser did in {rehearsal['same_as']}",
    ]
    return ", ".join(filter(None, facts))


def _list_specimens(arguments: Arguments) -> None:
    with open_home(arguments.home) as home:
        shown = ("id", "need", "codec", "label", "ways", "version")
        found = [{name: getattr(s, name) for name in shown} for s in load_specimens(home.specimens)]
    report(arguments, found, table([(each["id"], each["need"], each["label"]) for each in found]))


def _add_specimen(arguments: Arguments) -> None:
    with open_home(arguments.home) as home:
        specimen = install_specimen(arguments.file, home.specimens)
        refresh(home)
    lines = [f"Added {specimen.id}. Next: `gateway probe --stale`."]
    report(arguments, {"id": specimen.id, "need": specimen.need}, lines)


def _write_card(arguments: Arguments) -> None:
    line = write_test_card(arguments.file)
    lines = [f"Convert {arguments.file}, and put this line in the specimen's YAML file:", line]
    report(arguments, {"file": str(arguments.file), "yaml": line}, lines)
