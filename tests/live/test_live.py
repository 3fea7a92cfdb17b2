import asyncio
import contextlib
import socket
from datetime import timedelta

import pytest
from aiohttp import web
from aiohttp.abc import AbstractResolver

from gateway.lights import cases
from gateway.live import checking
from gateway.live.checking import check_works, expire_old_checks, works_to_check
from gateway.live.fetching import RefusedError, check_address
from gateway.store.tables import now
from gateway.web.app import serving
from tests.helpers.works import PROSE, add_work, light, page, picture, variant

INDEX = page(PROSE + '<img src="a.png">')
LIVE = "w.live.default"


class FakeDns(AbstractResolver):
    async def resolve(self, host, port=0, family=socket.AF_INET):
        address = {"artist.example": "127.0.0.1", "inner.example": "127.0.0.2"}[host]
        return [
            {
                "hostname": host,
                "host": address,
                "port": port,
                "family": socket.AF_INET,
                "proto": 0,
                "flags": 0,
            }
        ]

    async def close(self):
        pass


@pytest.fixture
async def site(copy_home):
    """An artist's site whose pages a test can change. Only its own address may be checked."""
    pages = {"/": INDEX, "/a.png": picture()}

    async def serve(request):
        content = pages.get(request.path)
        if isinstance(content, tuple):
            raise web.HTTPFound(*content)
        if isinstance(content, str):
            return web.Response(text=content, content_type="text/html")
        return web.Response(body=content, status=200 if content else 404)

    app = web.Application()
    app.router.add_get("/{path:.*}", serve)
    with contextlib.closing(
        copy_home("live: {allowed_networks: [127.0.0.1], dead_after_hours: 0}")
    ) as home:
        async with serving(app, "127.0.0.1", 0) as address:
            url = address.replace("127.0.0.1", "artist.example")
            await asyncio.to_thread(
                add_work, home, "w", {"index.html": INDEX, "a.png": picture()}, live_url=url
            )

            async def check():
                [result] = await check_works(home, works_to_check(home, None), resolver=FakeDns())
                return result["state"], result["stoplight"]

            yield home, pages, check


async def test_a_live_light_follows_the_site(site):
    home, pages, check = site
    assert light(home, LIVE) == "none"
    assert await check() == ("alive", "green")
    pages |= {"/": ("/new/",), "/new/": INDEX, "/new/a.png": picture()}
    assert await check() == ("moved", "green")
    del pages["/new/a.png"]
    assert await check() == ("moved", "yellow")
    assert "do not load: a.png" in variant(home, LIVE)["reasons"][0]
    pages["/"] = page('<h1>This domain is for sale</h1><a href="/buy">Buy it</a>')
    assert await check() == ("replaced", "red")


async def test_one_failure_is_not_death(site):
    _, pages, check = site
    del pages["/"]
    assert [await check() for _ in range(3)] == [("failing", "yellow")] * 2 + [("dead", "red")]
    pages["/"] = INDEX
    assert await check() == ("alive", "green")


async def test_a_green_light_does_not_outlive_its_check(site, monkeypatch):
    home, _, check = site
    await check()
    for module in (checking, cases):
        monkeypatch.setattr(module, "now", lambda: now() + timedelta(days=31))
    expire_old_checks(home)
    assert light(home, LIVE) == "yellow"


@pytest.mark.parametrize(
    "target", ["inner.example", "127.0.0.2", "2130706434", "127.2", "[::ffff:127.0.0.2]"]
)
async def test_a_redirect_to_a_private_address_is_refused(site, target):
    _, pages, check = site
    pages["/"] = (f"http://{target}:9/",)
    assert await check() == ("refused", "none")


@pytest.mark.parametrize(
    "address",
    [
        "127.0.0.1",
        "10.0.0.1",
        "169.254.169.254",
        "100.64.0.1",
        "0.0.0.0",
        "224.0.0.1",
        "::1",
        "fd00::1",
        "fe80::1",
        "64:ff9b::a00:1",
        "2002:a00:1::",
    ],
)
def test_addresses_that_are_not_public(address):
    check_address("93.184.216.34", [])
    with pytest.raises(RefusedError):
        check_address(address, [])
