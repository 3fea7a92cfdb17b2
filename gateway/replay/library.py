"""Keeps the indexes of recently visited works in memory, and answers guests from them."""

import asyncio
import functools
import hashlib
import html
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from sqlalchemy import select

from gateway.catalogue.access import on_show
from gateway.catalogue.freshness import Freshness
from gateway.catalogue.likeness import callback_of, request_fields
from gateway.catalogue.resources import Resource, ResourceIndex, needs_slash, with_slash
from gateway.catalogue.urls import as_http
from gateway.catalogue.works import get_work, load_resources
from gateway.home import WARC_NAME, Home
from gateway.links import host_label
from gateway.replay.bodies import Body, FileSlice, whole
from gateway.replay.cache import MAX_BODY_BYTES, size_in_memory
from gateway.replay.proxy import ProxyRequest, ProxyResponse, Responder
from gateway.store.tables import MachineRow, WorkRow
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
        sent = () if method == "GET" else (hashlib.sha256(body).hexdigest(), request_fields(body))
        return self.index.find(url, near or self.captured, method, *sent)

    def payload(self, resource: Resource) -> FileSlice:
        return FileSlice(self.folder / WARC_NAME, resource.offset, resource.size, resource.sha256)


class Library:
    def __init__(self, home: Home) -> None:
        self.home, self.freshness = home, Freshness(home.store)
        self.cache: Cache[Any] = Cache(home.settings.web.cache_mb << 20, size_in_memory)
        """Keys name the edition, and every use comes after `get`, which applies the rights."""
        self._standing: Cache[tuple[str, bool]] = Cache(_KEPT_DECISIONS, lambda *_: 1)
        self._hosts: Cache[tuple[str, str | None]] = Cache(_KEPT_DECISIONS, lambda *_: 1)
        self._archives: Cache[WorkArchive] = Cache(
            _KEPT_FILES, lambda _, archive: min(archive.files + 100, _KEPT_FILES // 4)
        )

    async def get(self, slug: str, *, staff: bool = False) -> WorkArchive:
        """Follows any process's ingest or restriction at once. Rehearsals ask as `staff`."""
        edition, shown = await self._standing_of(slug)
        if not edition or not (shown or staff):
            raise NotFoundError("The archive holds no work of this name.")
        return self._archives.peek((slug, edition)) or await self._archives.get(
            (slug, edition), lambda: asyncio.to_thread(self._load, slug)
        )

    async def edition_of(self, slug: str) -> str:
        """Empty if the archive holds no files of such a work."""
        return (await self._standing_of(slug))[0]

    async def _standing_of(self, slug: str) -> tuple[str, bool]:
        stamp = await self.freshness.stamp()
        return self._standing.peek((slug, stamp)) or await self._standing.get(
            (slug, stamp), lambda: asyncio.to_thread(self._look_up, slug)
        )

    async def behind(self, label: str) -> tuple[str, str | None]:
        """The work and the player that a replay host's name stands for."""
        if not (match := re.fullmatch(r"([a-z]+)--(.+)", label)):
            return label, None
        key = (label, await self.freshness.stamp())
        return await self._hosts.get(key, lambda: asyncio.to_thread(self._name, *match.groups()))

    def _name(self, player: str, rest: str) -> tuple[str, str | None]:
        label = f"{player}--{rest}"
        # A long slug is cut short in the label.
        alike = WorkRow.slug.in_((label, rest)) | WorkRow.slug.startswith(rest[:40])
        with self.home.store.reading() as db:
            slugs = db.scalars(select(WorkRow.slug).where(alike)).all()
            definitions = db.scalars(select(MachineRow.definition))
            if not any(each.get("player") == player for each in definitions):
                return label, None
        named = ((slug, player) for slug in slugs if host_label(slug, player) == label)
        return (label, None) if label in slugs else next(named, (label, None))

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
                return await answer_from(archive, request)
            key = (slug, archive.edition, request.url)
            response: ProxyResponse = await self.cache.get(key, lambda: _loaded(archive, request))
            return response

        return respond


async def _loaded(archive: WorkArchive, request: ProxyRequest) -> ProxyResponse:
    response = await answer_from(archive, request)
    if len(response.body) > MAX_BODY_BYTES:
        return response
    return replace(response, body=await whole(response.body))


async def answer_from(archive: WorkArchive, request: ProxyRequest) -> ProxyResponse:
    """What the work's own servers would have said."""
    resource = archive.find(request.method, request.url, request.body)
    if not resource:
        return _not_held(request.url)
    if target := resource.redirect:
        # A browser that asked in http may know no https; old ones know only 301 and 302.
        moved = _redirect(target if request.url.startswith("https:") else as_http(target))
        cookies = (pair for pair in resource.headers if pair[0].lower() == "set-cookie")
        sent_again = request.method == "POST" and resource.status in (307, 308)
        return replace(moved, status=307 if sent_again else 302, headers=(*moved.headers, *cookies))
    if needs_slash(request.url, resource):
        return _redirect(with_slash(request.url))
    body: Body = archive.payload(resource)
    old, new = callback_of(resource.url), callback_of(request.url)
    if old and new and old != new and len(body) <= MAX_BODY_BYTES:
        body = (await whole(body)).replace(old.encode(), new.encode())
    headers = resource.headers
    secured = request.url.startswith("https:") and resource.url.startswith("http:")
    if secured and resource.from_tree and resource.media_type == "text/html":
        # Its http parts would be refused as mixed content.
        headers += (("Content-Security-Policy", "upgrade-insecure-requests"),)
    return ProxyResponse(
        resource.status, resource.media_type, body, headers, not resource.ok, resource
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
