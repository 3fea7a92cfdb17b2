"""Adds Ruffle to pages, as archived replay does for a visitor's own browser."""

import asyncio
import re
from dataclasses import replace
from urllib.parse import urlsplit

from gateway.replay.bodies import whole
from gateway.replay.proxy import ProxyRequest, ProxyResponse, Responder
from gateway.support.vendor_assets import vendor_folder

_FOLDER = "/_gateway/ruffle/"
_TYPES = {"js": "text/javascript", "wasm": "application/wasm"}
_SCRIPTS = (
    "<script>window.RufflePlayer = {config: "
    '{autoplay: "on", unmuteOverlay: "hidden", splashScreen: false, '
    'letterbox: "on", warnOnUnsupportedContent: false, upgradeToHttps: false}};</script>'
    f'<script src="{_FOLDER}ruffle.js" charset="utf-8"></script>'
).encode()
_MAX_PAGE_BYTES = 20 << 20


def with_ruffle(responder: Responder) -> Responder:
    async def respond(request: ProxyRequest) -> ProxyResponse:
        if own := re.fullmatch(rf"{_FOLDER}(\w[\w.]*\.(js|wasm))", urlsplit(request.url).path):
            content = await asyncio.to_thread((vendor_folder("ruffle") / own[1]).read_bytes)
            return ProxyResponse(200, _TYPES[own[2]], content, (("Cache-Control", "max-age=3600"),))
        response = await responder(request)
        is_page = (response.media_type or "").lower().startswith("text/html")
        if not is_page or len(response.body) > _MAX_PAGE_BYTES:
            return response
        page = await whole(response.body)
        # After the doctype, which must stay first for the page to keep its layout mode.
        doctype = re.match(rb"\s*(<\?xml[^>]*>\s*)?<!doctype[^>]*>", page, re.IGNORECASE)
        cut = doctype.end() if doctype else 0
        return replace(response, body=page[:cut] + _SCRIPTS + page[cut:])

    return respond
