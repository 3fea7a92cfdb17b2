"""Tries a real server in the ways in which the gateway would use it."""

import asyncio
import time
from dataclasses import dataclass

from gateway.replay.proxy import ProxyRequest, ProxyResponse
from gateway.runtimes.eaas.client import EaasClient, Environment
from gateway.runtimes.eaas.importing import machine_for
from gateway.runtimes.eaas.runtime import EaasGuest
from gateway.runtimes.eaas.server import Server
from gateway.sessions.performance import Performance, perform
from gateway.support.errors import LaunchError

LOOK_SECONDS = 60
_HOST = "http://check.gateway.test/"
_FIRST, _SECOND = (0, 0, 255), (0, 255, 0)


@dataclass(frozen=True)
class Step:
    name: str
    ok: bool
    detail: str


async def check_server(server: Server, environment: str | None) -> list[Step]:
    """Stops at the first step that fails. With `environment`, also runs that."""
    steps: list[Step] = []
    name = "version"

    def passed(detail: str, following: str) -> None:
        nonlocal name
        steps.append(Step(name, True, detail))
        name = following

    try:
        async with EaasClient(server) as client:
            if server.user:
                name = "log-in"
                await client.log_in()
                passed(f"Logged in as {server.user}.", "version")
            passed(await client.version(), "environments")
            passed(f"{len(await client.environments())} listed.", "viewer")
            await client.check_viewer()
            passed(f"eaas-client is at {server.client}.", "launch")
        if environment:
            machine = machine_for(server, Environment(environment, environment, "", "", None))
            async with perform(machine, _HOST, _pages) as show:
                passed("The guest asked the gateway's proxy for its home page.", "screen")
                await _until_filled(show, _FIRST, "The guest's page did not appear in the viewer.")
                passed("Its page is seen through the viewer.", "pointer")
                await _until_filled(show, _SECOND, "A click had no effect.", click=True)
                passed("A click followed a link.", "screenshot")
                assert isinstance(show.guest, EaasGuest)
                offered = await show.guest.server_screenshot()
                passed(f"The server gives {'one' if offered else 'none'}; probes need none.", "")
    except LaunchError as error:
        steps.append(Step(name, False, str(error)))
    return steps


async def _pages(request: ProxyRequest) -> ProxyResponse:
    colour = bytes(_SECOND if request.url == f"{_HOST}next" else _FIRST).hex()
    # A link that fills the window, in any browser, and that hides little of the colour.
    lines = "<br>".join(["&nbsp;" * 600] * 100)
    page = f'<html><body bgcolor="#{colour}"><a href="/next">{lines}</a></body></html>'
    return ProxyResponse(200, "text/html", page.encode())


async def _until_filled(
    show: Performance, colour: tuple[int, int, int], otherwise: str, *, click: bool = False
) -> None:
    deadline, (width, height) = time.monotonic() + LOOK_SECONDS, show.screen.size
    while time.monotonic() < deadline:
        # The guest's screen is in the top left corner, and may be the smaller.
        shrunk = (await show.screen.capture()).resize((32, 24), 0).tobytes()
        pixels = [shrunk[start : start + 3] for start in range(0, len(shrunk), 3)]
        near = [all(abs(a - b) < 60 for a, b in zip(each, colour, strict=True)) for each in pixels]
        if sum(near) > len(near) / 10:
            return
        if click:
            await show.screen.click(width // 3, height // 3)
        await asyncio.sleep(0.5)
    raise LaunchError(otherwise)
