"""Writes a work's access copy: one plain WARC with every payload decoded and stored once."""

import io
import subprocess
import sys
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import IO, Any

from warcio.statusandheaders import StatusAndHeaders
from warcio.warcwriter import WARCWriter

from gateway.catalog.resources import TIMESTAMP, Resource
from gateway.catalog.urls import loose_key
from gateway.errors import GatewayError

WARC_NAME = "archive/access.warc"
INDEX_NAME = "indexes/index.cdxj"
INDEX_SECONDS = 3600
_RECORD_END = len(b"\r\n\r\n")


class AccessCopy:
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._writer = WARCWriter(file, gzip=False)
        self._stored: dict[str, Resource] = {}
        self._next_free: dict[tuple[str, str], str] = {}
        self._writer.write_record(
            self._writer.create_warcinfo_record("access.warc", {"software": "netart-gateway"})
        )

    def store(self, resource: Resource, payload: Path | None) -> Resource:
        """Returns the resource with its place in the file. No payload means: stored already."""
        resource = replace(resource, timestamp=self._own_second(resource))
        original = self._stored.get(resource.sha256)
        if original and resource.size:
            self._writer.write_record(self._revisit(resource, original))
            return replace(resource, offset=original.offset)
        with payload.open("rb") if payload else io.BytesIO() as body:
            self._writer.write_record(self._response(resource, body))
        resource = replace(resource, offset=self._file.tell() - _RECORD_END - resource.size)
        self._stored[resource.sha256] = resource
        return resource

    def _own_second(self, resource: Resource) -> str:
        """pywb tells captures of like addresses (a.gif, A.GIF) apart only by their time."""
        key, moment, passed = loose_key(resource.url), resource.timestamp, []
        while (key, moment) in self._next_free:
            passed.append(moment)
            moment = self._next_free[key, moment]
        following = datetime.strptime(moment, TIMESTAMP) + timedelta(seconds=1)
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
    return datetime.strptime(timestamp, TIMESTAMP).isoformat() + "Z"


def _http_head(resource: Resource) -> Any:
    headers = [*resource.headers, ("Content-Length", str(resource.size))]
    if resource.media_type:
        headers.insert(0, ("Content-Type", resource.media_type))
    return StatusAndHeaders(f"{resource.status} Archived", headers, protocol="HTTP/1.0")


def write_index(folder: Path) -> None:
    """Runs pywb's own indexer, so that the index is exactly what its server expects."""
    (folder / INDEX_NAME).parent.mkdir()
    command = [sys.executable, "-P", "-m", "pywb.indexer.cdxindexer", "--cdxj", "--sort"]
    try:
        subprocess.run(
            [*command, "--output", INDEX_NAME, WARC_NAME],
            cwd=folder,
            check=True,
            capture_output=True,
            timeout=INDEX_SECONDS,
        )
    except subprocess.SubprocessError as error:
        said = (getattr(error, "stderr", None) or b"").decode(errors="replace").strip()[-300:]
        raise GatewayError(
            f"pywb could not index the work: {said}. Run `gateway doctor`."
        ) from error
