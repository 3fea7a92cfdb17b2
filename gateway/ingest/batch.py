"""Ingests many works on all cores. Each stands alone, so a run can be repeated to resume it."""

import multiprocessing
import os
import re
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass, replace
from multiprocessing.connection import Connection
from pathlib import Path

from gateway.catalogue.naming import described, meant_work, near_misses
from gateway.catalogue.terms import slug_for
from gateway.catalogue.works import get_work
from gateway.home import Home
from gateway.ingest.adding import Addition, WorkDetails, ingest_all
from gateway.ingest.attention import concerns
from gateway.ingest.masters import Input, is_litter, printable, sources
from gateway.ingest.outcomes import Outcome
from gateway.ingest.placing import WAIT_SECONDS
from gateway.support.errors import GatewayError, InputError

_PACKED = re.compile(r"\.(w?arc(\.gz|\.zst)*(\.open)?|wacz|zip)$", re.IGNORECASE)
# Below this, starting more processes costs more than it saves.
_WORKS_A_PROCESS = 4


@dataclass(frozen=True)
class Item:
    slug: str
    paths: tuple[Path, ...]
    details: WorkDetails
    notes: tuple[str, ...] = ()
    """What a person should know of how the work was chosen."""
    is_new: bool = False
    """Its record was made just now, by the same run."""


def _is_hidden(path: Path) -> bool:
    name = printable(path.name)
    return is_litter(Path(name)) or name.startswith(".")


def could_be_work(path: Path) -> bool:
    return not _is_hidden(path) and (path.is_dir() or bool(_PACKED.search(path.name)))


def items_in(home: Home, folder: Path, details: WorkDetails) -> tuple[list[Item], list[Outcome]]:
    """A work for each sub-folder and archive, and what was passed over."""
    if not folder.is_dir():
        raise InputError(f"{printable(folder)}: is not a folder. --each takes a folder of works.")
    items, skipped = dict[str, Item](), list[Outcome]()
    with home.store.reading() as db:
        for path in sorted(folder.iterdir()):
            name = printable(path.name)
            if _is_hidden(path):
                continue
            try:
                if not could_be_work(path):
                    raise InputError("It is neither a folder nor an archive.")
                stem = name if path.is_dir() else _PACKED.sub("", name)
                work = meant_work(db, stem) or meant_work(db, slug_for(stem))
                if not (slug := work.slug if work else slug_for(stem)):
                    raise InputError("Its name gives no slug. Rename it in Latin letters.")
            except InputError as error:
                skipped.append(Outcome("", name, "skipped", needs_person=[str(error)]))
                continue
            if first := items.get(slug):
                note = f"{name} has the same name as {printable(first.paths[0].name)}, so both "
                notes = (*first.notes, note + "went into one work.")
                items[slug] = replace(first, paths=(*first.paths, path), notes=notes)
                continue
            near = [] if work else near_misses(db, slug)
            notes = (f"Is it the same work as {' or '.join(near)}?",) if near else ()
            if work and not work.artifacts and work.slug == slug_for(stem):
                notes = (f"Attached to {described(work)} by its name alone. Check the artist.",)
            items[slug] = Item(slug, (path,), details, notes)
    if not items:
        raise InputError(
            f"{printable(folder)}: holds no sub-folder or archive. For one work, use --work."
        )
    return list(items.values()), skipped


def ingest_each(
    home: Home,
    items: Sequence[Item],
    on_done: Callable[[Outcome], None] = lambda _: None,
    *,
    dry_run: bool = False,
) -> list[Outcome]:
    """In the order of the items. Blocks."""
    processes = min(len(os.sched_getaffinity(0)), -(-len(items) // _WORKS_A_PROCESS))
    finished = (
        _in_processes(home, items, processes, dry_run)
        if processes > 1
        else (_ingest_one(home, item, dry_run) for item in items)
    )
    outcomes = {}
    for outcome in finished:
        outcomes[outcome.slug] = outcome
        on_done(outcome)
    return [outcomes[item.slug] for item in items]


def _source(item: Item) -> str:
    return ", ".join(printable(path.name) for path in item.paths)


def _ingest_one(home: Home, item: Item, dry_run: bool) -> Outcome:
    try:
        inputs = [Input(each) for path in item.paths for each in sources(path, home.path)]
        addition = Addition(
            item.slug,
            inputs,
            item.details,
            fills_gaps=True,
            keeps_corrections=True,
            inspect=lambda db, report: report.concerns.extend(
                concerns(db, get_work(db, item.slug))
            ),
        )
        with home.lock(f"work-{item.slug}", wait=WAIT_SECONDS):
            [done] = ingest_all(home, [addition], dry_run=dry_run)
    except Exception as error:  # whatever one work's files cause must not stop the others
        cause = str(error) if isinstance(error, GatewayError) else f"Unexpected: {error!r}."
        return Outcome(item.slug, _source(item), "failed", needs_person=[cause])
    state = "new" if done.created or item.is_new else "attached" if done.changed else "unchanged"
    notes = [*item.notes, *done.warnings, *done.concerns]
    return Outcome(item.slug, _source(item), state, done.work, list(dict.fromkeys(notes)))


def _in_processes(
    home: Home, items: Sequence[Item], processes: int, dry_run: bool
) -> Iterator[Outcome]:
    """A process that dies takes its pool down. What was under way then gets one try alone."""
    waiting = deque(items)
    while waiting:
        suspects: list[Item] = []
        yield from _until_broken(home, waiting, suspects, processes, dry_run)
        for item in suspects:
            again: list[Item] = []
            yield from _until_broken(home, deque([item]), again, 1, dry_run)
            if again:
                cause = "The process that read it died. Try `gateway ingest` on it alone."
                yield Outcome(item.slug, _source(item), "failed", needs_person=[cause])


def _until_broken(
    home: Home, waiting: deque[Item], suspects: list[Item], processes: int, dry_run: bool
) -> Iterator[Outcome]:
    # Siegfried's runtime does not survive a fork.
    context = multiprocessing.get_context("spawn")
    reader, writer = context.Pipe(duplex=False)
    running: dict[Future[Outcome], Item] = {}
    pool = ProcessPoolExecutor(processes, context, _start_worker, (home.path, reader))
    try:
        while running or (waiting and not suspects):
            while waiting and not suspects and len(running) < processes:
                item = waiting.popleft()
                try:
                    running[pool.submit(_ingest_in_worker, item, dry_run)] = item
                except BrokenProcessPool:
                    suspects.append(item)
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                item = running.pop(future)
                try:
                    yield future.result()
                except BrokenProcessPool:
                    suspects.append(item)
    finally:
        writer.close()
        pool.shutdown(cancel_futures=True)
        reader.close()


_opened: list[Home] = []


def _start_worker(path: Path, lifeline: Connection) -> None:
    """The worker ends when the other end of `lifeline` closes, as it also does in a crash."""

    def end_with_parent() -> None:
        lifeline.poll(None)
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()
    _opened.append(Home(path))


def _ingest_in_worker(item: Item, dry_run: bool) -> Outcome:
    return _ingest_one(_opened[0], item, dry_run)
