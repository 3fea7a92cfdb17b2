"""Gives a guest the archived variant exactly as a visitor's own browser gets it."""

from urllib.parse import urlsplit

from gateway.links import host_label, own_path
from gateway.replay.front import ReplayFront, ReplayRequest, original_url
from gateway.replay.own_paths import original_of
from gateway.replay.proxy import ProxyRequest, ProxyResponse
from gateway.replay.replies import CONFINEMENT

_MAX_REPLAYED_BYTES = 64 << 20


class ArchivedVariant:
    def __init__(self, front: ReplayFront, slug: str, player: str | None) -> None:
        self._front, self._slug, self._player = front, slug, player
        settings = front.library.home.settings
        # Browsers trust names under localhost as they trust https.
        trusted = settings.replay_domain.split(".")[-1] == "localhost"
        scheme = "https" if trusted else urlsplit(settings.public_url or "http:").scheme
        self._origin = f"{scheme}://{host_label(slug, player)}.replay.example"
        self._entry_url: str | None = None

    async def address(self, url: str, captured: str) -> str:
        """Where the guest's browser finds the page that was once at `url`."""
        self._entry_url = (await self._front.library.get(self._slug, staff=True)).entry_url
        return self._origin + own_path(url, self._entry_url or url)

    def original(self, address: str) -> str:
        """The address that a request of the guest's stands for. Ask for an `address` first."""
        if not address.startswith(f"{self._origin}/"):
            return address
        target = address.removeprefix(self._origin)
        if target.startswith(f"/{self._player or 'work'}-{self._slug}/"):
            return original_url(target)
        return original_of(target, self._entry_url)

    async def respond(self, request: ProxyRequest) -> ProxyResponse:
        if not request.url.startswith(f"{self._origin}/"):
            return ProxyResponse(404, missing=True)
        sent = (request.method, request.url.removeprefix(self._origin), request.headers)
        asked = ReplayRequest(self._slug, self._origin, *sent, request.body, self._player)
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
