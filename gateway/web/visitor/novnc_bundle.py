"""Serves noVNC as one file. Its fifty modules, fetched one by one, are half of a warm launch."""

import asyncio
import functools
import gzip
import hashlib
from pathlib import Path

from aiohttp import web

from gateway.support.errors import GatewayError
from gateway.support.vendor_assets import BUNDLE_NAME, FetchError, bundle, vendor_folder


def link(entry: Path) -> str:
    """One module that exports what `entry` does, as the build makes it. Needs npm, and blocks."""
    try:
        return bundle(entry)[0].decode()
    except FetchError as error:
        raise GatewayError(f"{entry.name} cannot be linked. {error}") from error


@functools.cache
def _bundle() -> tuple[bytes, bytes, str]:
    try:
        script = (vendor_folder("novnc") / BUNDLE_NAME).read_bytes()
    except FileNotFoundError as error:
        raise GatewayError("noVNC is missing. Reinstall the gateway.") from error
    return script, gzip.compress(script, 6), f'W/"{hashlib.sha256(script).hexdigest()[:20]}"'


async def serve_novnc(request: web.Request) -> web.Response:
    script, packed, tag = await asyncio.to_thread(_bundle)
    headers = {"ETag": tag, "Vary": "Accept-Encoding"}
    if request.headers.get("If-None-Match") == tag:
        return web.Response(status=304, headers=headers)
    if "gzip" in request.headers.get("Accept-Encoding", ""):
        script, headers["Content-Encoding"] = packed, "gzip"
    return web.Response(
        body=script, content_type="text/javascript", charset="utf-8", headers=headers
    )
