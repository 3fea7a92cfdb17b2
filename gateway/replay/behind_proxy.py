"""Gives a guest the archived variant exactly as a visitor's own browser gets it."""

from gateway.links import replay_path
from gateway.replay.front import ReplayFront, ReplayRequest, original_url
from gateway.replay.proxy import ProxyRequest, ProxyResponse
from gateway.replay.replies import CONFINEMENT

_MAX_REPLAYED_BYTES = 64 << 20


class ArchivedVariant:
    def __init__(self, front: ReplayFront, slug: str, player: str | None) -> None:
        self._front, self._slug, self._player = front, slug, player
        self._origin = f"http://{slug}.replay.example"

    async def address(self, url: str, captured: str) -> str:
        """Where the guest's browser finds the page that was once at `url`."""
        return self._origin + replay_path(self._slug, self._player, captured, url)

    def original(self, address: str) -> str:
        """The address that a request of the guest's stands for."""
        return original_url(address.removeprefix(self._origin))

    async def respond(self, request: ProxyRequest) -> ProxyResponse:
        if not request.url.startswith(f"{self._origin}/"):
            return ProxyResponse(404, missing=True)
        target = request.url.removeprefix(self._origin)
        asked = ReplayRequest(
            self._slug, self._origin, request.method, target, request.headers, request.body
        )
        body = bytearray()
        async with self._front.answer(asked, staff=True) as reply:
            async for chunk in reply.body:
                body += chunk
                if len(body) > _MAX_REPLAYED_BYTES:
                    break
        headers = [pair for pair in reply.headers if pair[0].lower() != "content-length"]
        headers += CONFINEMENT.items()
        return ProxyResponse(
            reply.status, None, bytes(body), tuple(headers), bool(reply.missing_url)
        )
