"""How a whole operating system finds its work: a fixed proxy address, and a fixed home page."""

import asyncio
import html
import re
from urllib.parse import urlsplit

from gateway.replay.proxy import ProxyRequest, ProxyResponse, Responder
from gateway.runtimes.contract import Guest, Launch
from gateway.support.errors import LaunchError

PROXY_HOST, PROXY_PORT = "10.0.2.100", 8080
# Internet Explorer does not use its proxy for a name without a dot.
HOME_PAGE = "http://start.gateway.test/"
UNCACHED = (("Pragma", "no-cache"), ("Cache-Control", "no-store"), ("Expires", "0"))
WAITING_PAGE = b"<html><head><title>One moment</title></head><body>One moment.</body></html>"
"""What a browser shows while its machine is saved."""


def without_tls(url: str) -> str:
    """For guests that do not know the proxy's CA. The archive answers either scheme."""
    return re.sub(r"^https://", "http://", url)


def with_home_page(responder: Responder, url: str, asked: asyncio.Event) -> Responder:
    """Sends the home page on to `url`. If that is the home page itself, `responder` serves it."""
    target = without_tls(url)
    link = f'<html><body><a href="{html.escape(target)}">Open the work</a></body></html>'

    async def respond(request: ProxyRequest) -> ProxyResponse:
        if request.url.rstrip("/").lower() != HOME_PAGE.rstrip("/"):
            return await responder(request)
        asked.set()
        if urlsplit(target).hostname == urlsplit(HOME_PAGE).hostname:
            return await responder(request)
        return ProxyResponse(302, "text/html", link.encode(), (("Location", target), *UNCACHED))

    return respond


async def until_home_page(guest: Guest, launch: Launch) -> None:
    """A booting guest changes the size of its screen, so nobody should look at it before this."""
    try:
        async with asyncio.timeout(launch.machine.start_seconds):
            while not launch.home_page_asked.is_set():
                if not guest.running:
                    raise LaunchError(f"The machine stopped as it started: {guest.last_output}")
                await asyncio.sleep(0.05)
    except TimeoutError:
        raise LaunchError(
            f"The machine did not ask for its home page in {launch.machine.start_seconds:g} "
            f"seconds. Its browser must start by itself, with the proxy {PROXY_HOST}:{PROXY_PORT} "
            f"and the home page {HOME_PAGE}. If it is merely slow, raise start_seconds."
        ) from None
