"""Turns captures into identified resources of the access copy, and resolves revisits."""

import hashlib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from urllib.parse import urlsplit

from gateway.catalogue.resources import Resource
from gateway.catalogue.urls import extension_of, loose_key
from gateway.ingest.access_copy import AccessCopy
from gateway.ingest.archives import DamageError
from gateway.ingest.captures import Capture, Headers, Notes, Submission, header
from gateway.ingest.containers import Container
from gateway.ingest.decoding import Payload, decode
from gateway.ingest.identify import Identity, Siegfried, corrected_type, identify, type_to_serve
from gateway.ingest.limits import MAX_KEPT_HEADER_BYTES, Budget
from gateway.ingest.media import Inspection, can_read_codecs, has_codecs, inspect_media
from gateway.ingest.pieces import Pieces
from gateway.ingest.withholding import Withholds

# The headers that shape how a work behaves. The rest describe a connection that is long gone.
_KEPT_HEADERS = {
    *("location", "refresh", "last-modified", "set-cookie", "content-language"),
    *("content-disposition", "link", "default-style", "service-worker-allowed"),
    *(f"access-control-allow-{what}" for what in ("origin", "credentials", "headers", "methods")),
    *(f"cross-origin-{what}-policy" for what in ("opener", "embedder", "resource")),
}
_EMPTY = hashlib.sha256().hexdigest()


class Gatherer:
    def __init__(self, copy: AccessCopy, scratch: Path, notes: Notes, siegfried: Siegfried) -> None:
        self._siegfried = siegfried
        self._copy, self._scratch, self._notes = copy, scratch, notes
        self._kept: list[tuple[Capture, Resource]] = []
        self._revisits: list[Capture] = []
        self._submissions: dict[str, Submission] = {}
        self._tree_urls: set[str] = set()
        self._examined: dict[tuple[str, str, str], tuple[Identity, Inspection]] = {}
        self._pieces = Pieces(scratch / "pieces", notes)
        self._unmodified: list[str] = []
        self._lacks_codecs = False

    def read(self, container: Container, withholds: Withholds, on_file: Callable[[], None]) -> None:
        """Of two file trees with the same path, the one that is read first wins."""
        for item in container:
            if isinstance(item, Submission):
                links = filter(None, (item.record_id, item.concurrent_to))
                self._submissions |= dict.fromkeys(links, item)
            elif not item.from_tree and withholds(item.url, item.timestamp):
                self._notes.withheld[item.url] = None
            elif item.body is None:
                kind = (("Content-Type", _served_type(item)),) if item.headers else ()
                self._revisits.append(replace(item, headers=kind + _kept_headers(item.headers)))
            elif not (item.from_tree and item.url in self._tree_urls):
                try:
                    self._take(item, container.budget)
                except DamageError:
                    continue  # the container's reader meets the same damage, and reports it
                on_file()

    def finish(self) -> list[Resource]:
        for capture, budget in self._pieces.joined_segments():
            self._take(capture, budget)
        for capture, budget in self._pieces.joined_ranges(self._held()):
            self._keep(capture, budget)
        self._resolve_revisits()
        held = self._held()
        for url in self._unmodified:
            if url not in held:
                self._notes.drop("only say that a file had not changed", url)
        if withheld := len(self._notes.withheld):
            self._notes.warn(f"Access rules keep captures of {withheld} addresses out of the work.")
        for reason, (count, first) in self._notes.dropped.items():
            self._notes.warn(f"Left out {count} of the records, which {reason}, such as {first}.")
        if self._lacks_codecs:
            self._notes.warn(
                "ffprobe is missing, so the codecs of sound and video are unknown. "
                "Install ffmpeg, then ingest again."
            )
        return [self._with_request(capture, resource) for capture, resource in self._kept]

    def _held(self) -> set[str]:
        return {resource.url for _, resource in self._kept if resource.ok}

    def _take(self, capture: Capture, budget: Budget) -> None:
        if capture.segment:
            self._pieces.add_segment(capture, budget)
        elif capture.status == 206:
            self._pieces.add_range(capture, budget)
        elif capture.status == 304:
            self._unmodified.append(capture.url)
        elif capture.status < 200:
            self._notes.drop("only open a WebSocket or promise an answer", capture.url)
        else:
            self._keep(capture, budget)

    def _keep(self, capture: Capture, budget: Budget) -> None:
        body = capture.body
        assert body
        path = self._scratch / f"payload.{extension_of(capture.url)}".rstrip(".")
        try:
            payload = decode(body, capture.headers, path, budget)
            resource = self._copy.store(self._describe(capture, path, payload), path)
        finally:
            path.unlink(missing_ok=True)
        self._kept.append((replace(capture, body=None, headers=()), resource))
        if capture.from_tree:
            self._tree_urls.add(capture.url)

    def _describe(self, capture: Capture, path: Path, payload: Payload) -> Resource:
        served = _served_type(capture)
        key = (payload.sha256, path.suffix, served)
        if key not in self._examined:
            identity = identify(path, served, self._siegfried)
            self._examined[key] = identity, inspect_media(path, identity)
            self._lacks_codecs |= has_codecs(identity) and not can_read_codecs()
        identity, inspection = self._examined[key]
        return Resource(
            url=capture.url,
            timestamp=capture.timestamp,
            status=capture.status,
            media_type=type_to_serve(identity, path.suffix[1:])
            if capture.from_tree
            else corrected_type(served, identity.media_type) or None,
            headers=_kept_headers(capture.headers),
            offset=0,
            size=payload.size,
            sha256=payload.sha256,
            from_tree=capture.from_tree,
            in_composition=_belongs(capture, payload.sha256),
            puid=identity.puid,
            format_name=identity.name,
            basis=identity.basis,
            signature_version=self._siegfried.version,
            codecs=inspection.codecs,
            damaged=capture.truncated or payload.damaged or inspection.damaged,
        )

    def _resolve_revisits(self) -> None:
        originals: dict[object, Resource] = {}
        for capture, resource in self._kept:
            keys = (capture.payload_digest, capture.record_id, (capture.url, capture.timestamp))
            originals |= dict.fromkeys(filter(None, keys), resource)
            if resource.ok:
                originals[loose_key(capture.url)] = resource
        orphans = []
        for revisit in self._revisits:
            clues = [
                revisit.payload_digest,
                revisit.refers_to_id,
                (revisit.refers_to_url, revisit.refers_to_timestamp),
                # "Not modified" promises the same file, but gives no digest of it.
                loose_key(revisit.url)
                if revisit.status == 304 or not revisit.payload_digest
                else "",
            ]
            original = next((originals[clue] for clue in clues if clue in originals), None)
            if not original and revisit.status != 304 and 300 <= revisit.status < 400:
                original = Resource(revisit.url, "", revisit.status, None, (), 0, 0, _EMPTY)
            if original:
                self._kept.append((revisit, self._copy.store(_revisited(revisit, original), None)))
            else:
                orphans.append(revisit.url)
        if orphans:
            self._notes.warn(
                f"{len(orphans)} revisit records point at captures that are not here, such as "
                f"{orphans[0]}. Ingest the archive that holds the originals into the same work."
            )

    def _with_request(self, capture: Capture, resource: Resource) -> Resource:
        for link in (capture.record_id, capture.concurrent_to):
            if (sent := self._submissions.get(link)) and sent.url == capture.url:
                return replace(
                    resource,
                    method=sent.method,
                    request_sha256=sent.body_sha256,
                    request_fields=sent.body_fields,
                )
        return resource


def _served_type(capture: Capture) -> str:
    return header(capture.headers, "content-type")[:500]


def _kept_headers(headers: Headers) -> Headers:
    kept, room = [], MAX_KEPT_HEADER_BYTES
    for name, value in headers:
        if name.lower() in _KEPT_HEADERS and len(name) + len(value) <= room:
            kept.append((name, value))
            room -= len(name) + len(value)
    return tuple(kept)


def _belongs(capture: Capture, sha256: str) -> bool:
    """Redirects, error pages, empty answers and the crawler's own reading are not the work."""
    crawler_record = not capture.from_tree and urlsplit(capture.url).path == "/robots.txt"
    return 200 <= capture.status < 300 and sha256 != _EMPTY and not crawler_record


def _revisited(revisit: Capture, original: Resource) -> Resource:
    """The original's payload, with the revisit's own address, time and (if it has them) headers."""
    if revisit.status in (304, 206) or not revisit.headers:
        revisit = replace(revisit, status=original.status, headers=original.headers)
    return replace(
        original,
        url=revisit.url,
        timestamp=revisit.timestamp,
        status=revisit.status,
        media_type=corrected_type(_served_type(revisit), original.media_type)
        or original.media_type,
        headers=_kept_headers(revisit.headers),
        in_composition=_belongs(revisit, original.sha256),
    )
