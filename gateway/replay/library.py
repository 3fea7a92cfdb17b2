"""Keeps the indexes of recently visited works in memory, and answers guests from them."""

import asyncio
import functools
import hashlib
import html
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from sqlalchemy import select

from gateway.catalogue.access import on_show
from gateway.catalogue.freshness import Freshness
from gateway.catalogue.resources import Resource, ResourceIndex, needs_slash, with_slash
from gateway.catalogue.urls import as_http
from gateway.catalogue.works import get_work, load_resources
from gateway.home import WARC_NAME, Home
from gateway.replay.bodies import FileSlice, whole
from gateway.replay.cache import MAX_BODY_BYTES, size_in_memory
from gateway.replay.proxy import ProxyRequest, ProxyResponse, Responder
from gateway.store.tables import WorkRow
from gateway.support.caching import Cache
from gateway.support.errors import NotFoundError

_KEPT_FILES = 200_000
_KEPT_DECISIONS = 10_000


@dataclass(frozen=True)
class WorkArchive:
    slug: str
    folder: Path
    index: ResourceIndex
    entry_url: str | None
    captured: str
    files: int = 0

    @functools.cached_property
    def edition(self) -> str:
        return self.folder.name

    def find(self, method: str, url: str, body: bytes, near: str | None = None) -> Resource | None:
        method = "GET" if method == "HEAD" else method
        sent = "" if method == "GET" else hashlib.sha256(body).hexdigest()
        return self.index.find(url, near or self.captured, method, sent)

    def payload(self, resource: Resource) -> FileSlice:
        return FileSlice(self.folder / WARC_NAME, resource.offset, resource.size)


class Library:
    def __init__(self, home: Home) -> None:
        self.home, self.freshness = home, Freshness(home.store)
        self.cache: Cache[Any] = Cache(home.settings.web.cache_mb << 20, size_in_memory)
        """Keys name the edition, and every use comes after `get`, which applies the rights."""
        self._standing: Cache[tuple[str, bool]] = Cache(_KEPT_DECISIONS, lambda *_: 1)
        self._archives: Cache[WorkArchive] = Cache(
            _KEPT_FILES, lambda _, archive: min(archive.files + 100, _KEPT_FILES // 4)
        )

    async def get(self, slug: str, *, staff: bool = False) -> WorkArchive:
        """Follows any process's ingest or restriction at once. Rehearsals ask as `staff`."""
        stamp = await self.freshness.stamp()
        edition, shown = self._standing.peek((slug, stamp)) or await self._standing.get(
            (slug, stamp), lambda: asyncio.to_thread(self._look_up, slug)
        )
        if not edition or not (shown or staff):
            raise NotFoundError("The archive holds no work of this name.")
        return self._archives.peek((slug, edition)) or await self._archives.get(
            (slug, edition), lambda: asyncio.to_thread(self._load, slug)
        )

    def _look_up(self, slug: str) -> tuple[str, bool]:
        with self.home.store.reading() as db:
            row = db.execute(select(WorkRow.edition, on_show()).where(WorkRow.slug == slug)).first()
            return (row[0] or "", bool(row[1])) if row else ("", False)

    def _load(self, slug: str) -> WorkArchive:
        with self.home.store.reading() as db:
            work = get_work(db, slug)
            resources = load_resources(db, work)
            return WorkArchive(
                slug,
                self.home.edition_folder(slug, work.edition or ""),
                ResourceIndex(resources),
                work.entry_url,
                work.captured or "19700101000000",
                len(resources),
            )

    def responder(self, slug: str, *, staff: bool = False) -> Responder:
        """All the web that a guest has. It cannot name another work."""

        async def respond(request: ProxyRequest) -> ProxyResponse:
            try:
                archive = await self.get(slug, staff=staff)
            except NotFoundError:
                return _not_held(request.url)
            if request.method != "GET":
                return _answer(archive, request)
            key = (slug, archive.edition, request.url)
            response: ProxyResponse = await self.cache.get(key, lambda: _loaded(archive, request))
            return response

        return respond


async def _loaded(archive: WorkArchive, request: ProxyRequest) -> ProxyResponse:
    response = _answer(archive, request)
    if len(response.body) > MAX_BODY_BYTES:
        return response
    return replace(response, body=await whole(response.body))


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
