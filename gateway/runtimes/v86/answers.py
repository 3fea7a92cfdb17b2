"""Answers an emulated PC, be it in a visitor's browser or in the one that probes it."""

import asyncio
import contextlib
import gzip
from pathlib import PurePath

from aiohttp import web

from gateway.replay.proxy import STALL_SECONDS
from gateway.runtimes.contract import Stream
from gateway.runtimes.v86.image import STATE_NAME, Image
from gateway.support.listening import abort

_TYPES = {".mjs": "text/javascript", ".wasm": "application/wasm"}
_BYTES = "application/octet-stream"
# Every address has the edition in it.
_FOR_GOOD = {"Cache-Control": "public, max-age=31536000, immutable"}


async def send_file(request: web.Request, image: Image, name: str) -> web.StreamResponse:
    if name == STATE_NAME:
        return web.FileResponse(image.state_path, headers={"Content-Type": _BYTES, **_FOR_GOOD})
    body = await asyncio.to_thread(image.packed, name)
    headers = {"Vary": "Accept-Encoding", **_FOR_GOOD}
    if "gzip" in request.headers.get("Accept-Encoding", ""):
        headers["Content-Encoding"] = "gzip"
    else:
        body = await asyncio.to_thread(gzip.decompress, body)
    media_type = _TYPES.get(PurePath(name).suffix, _BYTES)
    return web.Response(body=body, content_type=media_type, headers=headers)


async def pass_to_proxy(request: web.Request, sent: bytes, proxy: Stream) -> web.StreamResponse:
    """`sent` is all that the PC wrote on one connection. It gets all that the proxy writes."""
    reader, writer = proxy
    # A browser must never take a work's bytes for a page of the gateway.
    headers = {"Content-Type": _BYTES, "X-Content-Type-Options": "nosniff"}
    response = web.StreamResponse(headers={"Cache-Control": "no-store", **headers})
    try:
        writer.write(sent)
        writer.write_eof()
        await response.prepare(request)
        with contextlib.suppress(OSError):
            while data := await reader.read(1 << 16):
                async with asyncio.timeout(STALL_SECONDS):
                    await response.write(data)
    finally:
        abort(writer)
    return response
