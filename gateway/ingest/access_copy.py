"""Writes a work's access copy: one plain WARC with every payload decoded and stored once."""

import io
import json
import re
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import IO, Any

from warcio.statusandheaders import StatusAndHeaders
from warcio.warcwriter import WARCWriter

from gateway.catalogue.resources import TIMESTAMP, Resource
from gateway.catalogue.urls import loose_key
from gateway.home import INDEX_NAME, WARC_NAME
from gateway.ingest.url_keys import KeyOf

_RECORD_END = len(b"\r\n\r\n")


class _Writer(WARCWriter):  # type: ignore[misc]
    # The payload's SHA-256 is known already, and a block digest would read it all once more.
    NO_BLOCK_DIGEST_TYPES = ("warcinfo", "response", "revisit")


class AccessCopy:
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._writer = _Writer(file, gzip=False)
        self._entries: list[tuple[str, str, str]] = []
        self._stored: dict[str, Resource] = {}
        self._next_free: dict[tuple[str, str], str] = {}
        self._writer.write_record(
            self._writer.create_warcinfo_record("access.warc", {"software": "netart-gateway"})
        )

    def store(self, resource: Resource, payload: Path | None) -> Resource:
        """Returns the resource with its place in the file. No payload means: stored already."""
        resource = replace(resource, timestamp=self._own_second(resource))
        original = self._stored.get(resource.sha256)
        start = self._file.tell()
        if original and resource.size:
            self._writer.write_record(self._revisit(resource, original))
            self._list(resource, start, {"mime": "warc/revisit"})
            return replace(resource, offset=original.offset)
        with payload.open("rb") if payload else io.BytesIO() as body:
            self._writer.write_record(self._response(resource, body))
        mime = re.split("[; ]", resource.media_type or "unk")[0]
        self._list(resource, start, {"mime": mime, "status": str(resource.status)})
        resource = replace(resource, offset=self._file.tell() - _RECORD_END - resource.size)
        self._stored[resource.sha256] = resource
        return resource

    def _list(self, resource: Resource, start: int, about: dict[str, str]) -> None:
        entry = {"url": resource.url, **about, "digest": f"sha256:{resource.sha256}"}
        entry["length"] = str(self._file.tell() - _RECORD_END - start)
        entry |= {"offset": str(start), "filename": Path(WARC_NAME).name}
        self._entries.append((resource.url, resource.timestamp, json.dumps(entry)))

    def write_index(self, folder: Path, key_of: KeyOf) -> None:
        """What pywb's indexer would write, without reading the file again. A test compares them."""
        (folder / INDEX_NAME).parent.mkdir()
        lines = (f"{key_of(url) or '-'} {time} {entry}\n" for url, time, entry in self._entries)
        with (folder / INDEX_NAME).open("w", encoding="utf-8") as file:
            file.writelines(sorted(lines))

    def _own_second(self, resource: Resource) -> str:
        """pywb tells captures of like addresses (a.gif, A.GIF) apart only by their time."""
        key, moment, passed = loose_key(resource.url), resource.timestamp, []
        while (key, moment) in self._next_free:
            passed.append(moment)
            moment = self._next_free[key, moment]
        following = datetime.fromisoformat(_iso(moment)[:-1]) + timedelta(seconds=1)
        for taken in (*passed, moment):
            self._next_free[key, taken] = following.strftime(TIMESTAMP)
        return moment

    def _response(self, resource: Resource, body: IO[bytes]) -> Any:
        return self._writer.create_warc_record(
            resource.url,
            "response",
            payload=body,
            length=resource.size,
            http_headers=_http_head(resource),
            warc_headers_dict={
                "WARC-Date": _iso(resource.timestamp),
                "WARC-Payload-Digest": f"sha256:{resource.sha256}",
            },
        )

    def _revisit(self, resource: Resource, original: Resource) -> Any:
        return self._writer.create_revisit_record(
            resource.url,
            f"sha256:{resource.sha256}",
            original.url,
            _iso(original.timestamp),
            http_headers=_http_head(resource),
            warc_headers_dict={"WARC-Date": _iso(resource.timestamp)},
        )


def _iso(timestamp: str) -> str:
    day, time = timestamp[:8], timestamp[8:]
    return f"{day[:4]}-{day[4:6]}-{day[6:]}T{time[:2]}:{time[2:4]}:{time[4:]}Z"


def _http_head(resource: Resource) -> Any:
    headers = [*resource.headers, ("Content-Length", str(resource.size))]
    if resource.media_type:
        headers.insert(0, ("Content-Type", resource.media_type))
    return StatusAndHeaders(f"{resource.status} Archived", headers, protocol="HTTP/1.0")
