"""The answers that a replay host gives without pywb, and the headers that confine every one."""

import asyncio
import html
from collections.abc import AsyncIterator
from dataclasses import dataclass, field

from gateway.catalogue.resources import Resource
from gateway.replay.bodies import Body, FileSlice, chunks, select_range
from gateway.support.vendor_assets import vendor_folder


@dataclass
class Reply:
    status: int
    headers: list[tuple[str, str]]
    body: AsyncIterator[bytes] = field(default_factory=lambda: chunks(b"", range(0)))
    missing_url: str | None = None
    length: int | None = None
    capture: Resource | None = None


# What keeps archived script on its own origin, and off the live web.
CONFINEMENT = {
    "Content-Security-Policy": (
        "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; form-action 'self'; "
        "frame-ancestors 'self'"
    ),
    # Where a browser knows it, this also stops navigation and WebRTC. Unless told otherwise it
    # would refuse every redirect, and ours never leave the host.
    "Connection-Allowlist": "(response-origin); redirects=allow",
    "Referrer-Policy": "same-origin",
    "X-DNS-Prefetch-Control": "off",
    "Origin-Agent-Cluster": "?1",
    "X-Robots-Tag": "noindex",
}


def redirect(path: str) -> Reply:
    return Reply(307, [("Location", path), ("Content-Length", "0")])


def fixed(
    status: int, media_type: str | None, body: Body, range_header: str | None = None
) -> Reply:
    partial_status, span, extra = select_range(range_header, len(body))
    # Browsers look into a file of this type, as they do into one that has none.
    kind = ("Content-Type", media_type or "unknown/unknown")
    headers = [kind, ("Content-Length", str(len(span))), *extra.items()]
    return Reply(partial_status if extra else status, headers, chunks(body, span), None, len(span))


async def ruffle_file(name: str, range_header: str | None) -> Reply:
    path = vendor_folder("ruffle") / name
    try:
        size = (await asyncio.to_thread(path.stat)).st_size
    except OSError:
        return not_held(name)
    media_type = "application/wasm" if name.endswith("wasm") else "text/javascript; charset=utf-8"
    reply = fixed(200, media_type, FileSlice(path, 0, size), range_header)
    reply.headers.append(("Cache-Control", "max-age=86400"))
    return reply


def not_held(url: str) -> Reply:
    page = (
        '<!doctype html><html lang="en"><meta name="viewport" content="width=device-width">'
        "<title>Not in the archive</title>"
        '<body style="font:1.1rem/1.5 Georgia,serif;max-width:36rem;margin:12vh auto;padding:1rem">'
        "<h1>Not in the archive</h1><p>This address was not captured with the work:</p>"
        f'<p style="overflow-wrap:anywhere"><code>{html.escape(url[:500])}</code></p>'
        "<p>Use your browser's Back button to return.</p>"
    )
    reply = fixed(404, "text/html; charset=utf-8", page.encode(errors="replace"))
    reply.missing_url = url
    return reply
