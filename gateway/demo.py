"""The demo collection, and the loopback server that plays the live web for it."""

from aiohttp import web

from gateway.catalog.machines import get_machine, is_visitors_own
from gateway.catalog.profile import Profile
from gateway.catalog.works import get_work
from gateway.home import Home
from gateway.ingest.adding import WorkDetails, ingest
from gateway.lab.jobs import probe_targets
from gateway.replay.bodies import whole
from gateway.replay.library import Library
from gateway.shipped_files import shipped_folder
from gateway.textfiles import read_yaml

ARTIST = "Demo collection"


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
            demands = Profile.model_validate(get_work(db, slug).profile).demands
        needs |= {use.need.partition("+")[0] for each in demands for use in each.alternatives}
    return needs


def unprobed_machines(home: Home) -> list[str]:
    """The visitor's own browser can wait, since recorded results ship for it. Blocks."""
    targets = probe_targets(home, stale_only=True)
    with home.store.reading() as db:
        return [name for name in targets if not is_visitors_own(get_machine(db, name))]


def live_site(home: Home) -> web.Application:
    library = Library(home)
    live = {slug for slug, work in _manifest().items() if work.get("live")}

    async def serve(request: web.Request) -> web.Response:
        slug, path = request.match_info["slug"], request.match_info["path"]
        if slug not in live:
            raise web.HTTPNotFound
        archive = await library.get(slug)
        site = (archive.entry_url or "").rpartition("/")[0]
        if not (resource := archive.find("GET", f"{site}/{path or 'index.html'}", b"")):
            raise web.HTTPNotFound
        headers = {"Content-Type": resource.media_type or "application/octet-stream"}
        return web.Response(body=await whole(archive.payload(resource)), headers=headers)

    app = web.Application()
    app.router.add_get("/{slug}/{path:.*}", serve)
    return app
