"""Import, rescoring and search at 22,700 works, beside the same at 2,270.

The works are the first 2,270 of ZKM's ArtBase list, ten times over with new ids and names. Those
with a technical tag, about a quarter, have variants on each stock machine. Search is six uncached
queries, as the collection page makes them. Times are processor time; the small case is the median
of three runs.
"""

import json
import statistics
import time
from collections.abc import Callable
from pathlib import Path

from benchmarks.rows import CORPUS, Cost, Row
from gateway.catalogue.machines import all_machines
from gateway.home import Home
from gateway.imports.dispatch import import_file
from gateway.lights.scores import rescore_machines
from gateway.links import stored_links
from gateway.startup.opening import open_home
from gateway.views.search import Search, facets, find_works

WORKS = 2270
SEARCHES = (
    *(Search(), Search(q="net"), Search(format="flash"), Search(artist="Andy Deck")),
    *(Search(sort="light"), Search(year=2001, page=2)),
)


def measure(folder: Path) -> list[Row | Cost]:
    small = [_times(folder / f"small-{number}", 1) for number in range(3)]
    large = _times(folder / "large", 10)
    return [
        Row(
            f"{name} at 22,700 works",
            "the same at 2,270",
            ours,
            statistics.median(peer),
            "s",
            12,
            False,
        )
        for name, ours, *peer in zip(("Import", "Rescoring", "Search"), large, *small, strict=True)
    ]


def _times(folder: Path, copies: int) -> tuple[float, float, float]:
    listed = json.loads((CORPUS / "catalogue" / "artbase-artworks-zkm.json").read_text())[:WORKS]
    rows = [
        {
            "id": f"{work['source_id']}{copy}",
            **{name: f"{work[name]} {copy or ''}" for name in ("title", "artist")},
            **{name: work[name] for name in ("year", "tags")},
        }
        for copy in range(copies)
        for work in listed
    ]
    folder.mkdir()
    (folder / "works.json").write_text(json.dumps(rows))
    with open_home(folder / "home") as home:
        importing = _timed(lambda: import_file(home, folder / "works.json"))
        searching = statistics.median(_timed(lambda: _search(home, len(rows))) for _ in range(5))
        return importing, _timed(lambda: _rescore(home)), searching


def _timed(job: Callable[[], object]) -> float:
    started = time.process_time()
    job()
    return time.process_time() - started


def _rescore(home: Home) -> None:
    with home.store.writing() as db:
        machines = [machine.id for machine in all_machines(db)]
        rescore_machines(db, machines, home.settings.score, "A benchmark.")


def _search(home: Home, works: int) -> None:
    with home.store.reading() as db:
        links = stored_links(db, home.settings)
        totals = [find_works(db, links, search)["total"] for search in SEARCHES if facets(db)]
    assert totals[0] == works and all(totals)
