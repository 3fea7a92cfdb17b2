"""Keeps the indexes of recently visited works in memory, and answers guests from them."""

import asyncio
import hashlib
import html
from collections import OrderedDict
from dataclasses import dataclass
from pathlib import Path

from sqlalchemy import select

from gateway.catalog.resources import Resource, ResourceIndex, needs_slash, with_slash
from gateway.catalog.tables import WorkRow
from gateway.catalog.urls import as_http
from gateway.catalog.works import get_work, load_resources
from gateway.errors import NotFoundError
from gateway.home import Home
from gateway.ingest.access_copy import WARC_NAME
from gateway.replay.bodies import FileSlice
from gateway.replay.proxy import ProxyRequest, ProxyResponse, Responder

_KEPT_WORKS = 64


@dataclass(frozen=True)
class WorkArchive:
    slug: str
    folder: Path
    index: ResourceIndex
    entry_url: str | None
    captured: str

    def find(self, method: str, url: str, body: bytes, near: str | None = None) -> Resource | None:
        method = "GET" if method == "HEAD" else method
        sent = "" if method == "GET" else hashlib.sha256(body).hexdigest()
        return self.index.find(url, near or self.captured, method, sent)

    def payload(self, resource: Resource) -> FileSlice:
        return FileSlice(self.folder / WARC_NAME, resource.offset, resource.size)


class Library:
    def __init__(self, home: Home) -> None:
        self.home = home
        self._archives: OrderedDict[str, WorkArchive] = OrderedDict()

    async def get(self, slug: str) -> WorkArchive:
        """Asks the store every time, so that another process's ingest shows at once."""
        archive = await asyncio.to_thread(self._current, slug, self._archives.get(slug))
        self._archives[slug] = archive
        self._archives.move_to_end(slug)
        if len(self._archives) > _KEPT_WORKS:
            self._archives.popitem(last=False)
        return archive

    def _current(self, slug: str, held: WorkArchive | None) -> WorkArchive:
        with self.home.store.reading() as db:
            edition = db.scalar(select(WorkRow.edition).where(WorkRow.slug == slug))
            if not edition:
                raise NotFoundError("The archive holds no work of this name.")
            if held and held.folder.name == edition:
                return held
            work = get_work(db, slug)
            return WorkArchive(
                slug,
                self.home.edition_folder(slug, edition),
                ResourceIndex(load_resources(db, work)),
                work.entry_url,
                work.captured or "19700101000000",
            )

    def responder(self, slug: str) -> Responder:
        """All the web that a guest has. It cannot name another work."""

        async def respond(request: ProxyRequest) -> ProxyResponse:
            return _answer(await self.get(slug), request)

        return respond


def _answer(archive: WorkArchive, request: ProxyRequest) -> ProxyResponse:
    resource = archive.find(request.method, request.url, request.body)
    if not resource:
        return _not_held(request.url)
    if target := resource.redirect:
        # A browser that asked in http may know no https; old ones know only 301 and 302.
        return _redirect(target if request.url.startswith("https:") else as_http(target))
    if needs_slash(request.url, resource):
        return _redirect(with_slash(request.url))
    body = archive.payload(resource)
    return ProxyResponse(
        resource.status, resource.media_type, body, resource.headers, not resource.ok
    )


def _redirect(url: str) -> ProxyResponse:
    link = f'<a href="{html.escape(url)}">Continue</a>'
    return ProxyResponse(302, "text/html", link.encode(), (("Location", url),))


def _not_held(url: str) -> ProxyResponse:
    page = (
        "<html><head><title>Not in the archive</title></head><body bgcolor=#ffffff>"
        f"<h1>Not in the archive</h1><p>This address was not captured with the work:</p>"
        f"<p><tt>{html.escape(url[:500])}</tt></p><p>Use the browser's Back button to return.</p>"
        "</body></html>"
    )
    return ProxyResponse(404, "text/html", page.encode(), missing=True)
