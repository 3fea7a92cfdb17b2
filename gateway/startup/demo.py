"""The demo collection, and the loopback server that plays the live web for it."""

import asyncio
import contextlib
import ipaddress
from collections import defaultdict

from aiohttp import web

from gateway.catalogue.machines import is_visitors_own, latest_run, machines_in_use, spec_of
from gateway.catalogue.works import get_work
from gateway.home import Home
from gateway.ingest.adding import WorkDetails, ingest
from gateway.jobs import queue as jobs
from gateway.live.checking import check_works, works_to_check
from gateway.machines.registering import refresh
from gateway.replay.bodies import whole
from gateway.replay.library import Library
from gateway.runtimes.debian_packages import listed_packages
from gateway.runtimes.systems import debian_root, packages_of, version_in
from gateway.support.shipped_files import shipped_folder
from gateway.support.textfiles import read_yaml

ARTIST = "Demo collection"
# The others take long enough that the server should be up while they are probed.
QUICK_MACHINES = ("dillo", "netsurf", "webkit-2016")
_INSTALLING_SECONDS = 1800
_LOOK_SECONDS = 5


def _manifest() -> dict[str, dict[str, str]]:
    return read_yaml(shipped_folder("warcs") / "demo.yaml")


def load(home: Home, live_address: str) -> set[str]:
    """Ingests the works, and returns the formats and behaviours that they need. Blocks."""
    needs = set()
    for slug, work in _manifest().items():
        details = WorkDetails(
            title=work["title"],
            artist=ARTIST,
            description=work["description"],
            live_url=f"{live_address}/{slug}/" if work.get("live") else None,
        )
        ingest(home, [shipped_folder("warcs") / f"{slug}.warc.gz"], slug, details)
        with home.store.reading() as db:
            needs |= {row.need for row in get_work(db, slug).need_index}
    return needs


def machines_to_probe_first(home: Home) -> list[str]:
    """Blocks."""
    return [name for name in jobs.probe_targets(home, stale_only=True) if name in QUICK_MACHINES]


def queue_the_rest(home: Home, needs: set[str]) -> None:
    """The remaining lights first, then screenshots, then the whole matrix. Blocks."""
    with home.store.reading() as db:
        unprobed = [
            each.id
            for each in machines_in_use(db)
            if not each.obstacle and not latest_run(db, each.id)
            # These are offered to few works, and so wait for the whole matrix.
            if not spec_of(each).only_where_suited
        ]
    for name in unprobed:
        jobs.queue_probes(home, name, needs=needs)
    jobs.queue_rehearsals(home, None)
    jobs.queue_probes(home, None, stale_only=True)


def _packages_to_come() -> set[str]:
    listed = listed_packages("packages-later.txt")
    return {name for name in listed if not version_in(debian_root(), name)}


def machines_left_out(home: Home) -> list[str]:
    """A line for each cause that keeps stock machines from running here. Blocks."""
    to_come, by_cause = _packages_to_come(), defaultdict(list)
    with home.store.reading() as db:
        for each in machines_in_use(db):
            if each.stock and each.obstacle and not is_visitors_own(each):
                later = to_come.intersection(packages_of(spec_of(each)))
                note = " (`make run` installs this in the background, if it can)" if later else ""
                by_cause[each.obstacle + note].append(each.id)
    return [f"{', '.join(names)} cannot run here. {cause}" for cause, names in by_cause.items()]


async def take_in_later_packages(home: Home, needs: set[str]) -> None:
    """`make run` installs Java while the demo serves. Its machine is offered once it is there."""
    known = None
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(_INSTALLING_SECONDS):
            while known != set():
                if (missing := await asyncio.to_thread(_packages_to_come)) != known:
                    await asyncio.to_thread(refresh, home)
                    await asyncio.to_thread(queue_the_rest, home, needs)
                known = missing
                await asyncio.sleep(_LOOK_SECONDS)


async def check_live(home: Home) -> None:
    """Only these addresses, which are the demo's own, are allowed to be on loopback."""
    for slug, work in (await asyncio.to_thread(_manifest)).items():
        if work.get("live") == "checked":
            works = await asyncio.to_thread(works_to_check, home, slug)
            await check_works(home, works, also_allowed=[ipaddress.ip_network("127.0.0.1")])


def live_site(home: Home) -> web.Application:
    library = Library(home)
    live = {slug for slug, work in _manifest().items() if work.get("live")}

    async def serve(request: web.Request) -> web.Response:
        slug, path = request.match_info["slug"], request.match_info["path"]
        if slug not in live:
            raise web.HTTPNotFound
        archive = await library.get(slug, staff=True)
        site = (archive.entry_url or "").rpartition("/")[0]
        if not (resource := archive.find("GET", f"{site}/{path or 'index.html'}", b"")):
            raise web.HTTPNotFound
        headers = {"Content-Type": resource.media_type or "application/octet-stream"}
        return web.Response(body=await whole(archive.payload(resource)), headers=headers)

    app = web.Application()
    app.router.add_get("/{slug}/{path:.*}", serve)
    return app
