"""A visitor's session, as a client of the API sees it."""

import contextlib

import aiohttp

from tests.helpers.common import wait_for
from tests.helpers.seeing import places_of

RED, BLUE = (200, 0, 0), (0, 0, 200)


def plain(colour):
    return {"index.html": f'<html><body bgcolor="#{bytes(colour).hex()}">x</body></html>'}


class Visit:
    def __init__(self, server, variant):
        self.server = server
        answer = server.request("POST", "/api/sessions", {"variant": variant})
        assert answer.status == 201, answer.text
        assert "HttpOnly" in answer.headers["Set-Cookie"]
        self.headers = {"Cookie": answer.cookie}
        self.path = f"/api/sessions/{answer.json['id']}"

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.ask("DELETE")

    def ask(self, method="GET", action=""):
        return self.server.request(method, self.path + action, None, self.headers)

    def until(self, state):
        return wait_for(lambda: (shown := self.ask().json)["state"] == state and shown)

    def until_shows(self, colour):
        self.until("ready")
        wait_for(lambda: len(places_of(self.ask("GET", "/screenshot").body, colour)) > 100_000)

    @contextlib.asynccontextmanager
    async def socket(self, name, **headers):
        async with (
            aiohttp.ClientSession() as client,
            client.ws_connect(
                f"{self.server.url}{self.path}/{name}", headers=self.headers | headers
            ) as link,
        ):
            yield link


def check_served_in_order(visits, cap):
    """Each sees its work and leaves, which lets in the next and nobody else."""
    for gone, visit in enumerate(visits):
        waiting = visits[gone + cap :]
        places = list(range(1, len(waiting) + 1))
        wait_for(lambda w=waiting, p=places: [each.ask().json["place"] for each in w] == p)
        visit.until_shows(RED)
        assert visit.ask("DELETE").json["message"] == "You ended the session."
