"""500 launches beside replay load. Run it with `make test-soak`."""

import asyncio
import contextlib
import itertools
import os
import random
import tempfile
from collections import Counter
from pathlib import Path

import aiohttp
import psutil
import pytest

from gateway.sessions.screen import Screen
from tests.faults.watching import BLUE, RED, stored_files
from tests.helpers.common import Server
from tests.runtimes.work import eventually

pytestmark = [pytest.mark.soak, pytest.mark.timeout(3600)]

# Caches fill, threads start and the allocator settles during the launches that are not counted.
WARM_UP, LAUNCHES, AT_ONCE = 100, 500, 4
CONFIG = "sessions: {total: 4, warm: {dillo: 1}}\nprobes: {every_minutes: 0}"
FILES = {f"{number}.html": f"<html><body>Page {number}</body></html>" for number in range(20)}
# Ended sessions are remembered for some minutes, and the database's log is reused but not cut.
MEMORY_SLACK, DISK_SLACK = 8 << 20, 1 << 20


class _Websocket:
    """Enough of a stream writer for `Screen`."""

    def __init__(self, link):
        self._link, self.reader, self._sending = link, asyncio.StreamReader(), set()
        self._receiving = asyncio.create_task(self._receive())

    async def _receive(self):
        async for message in self._link:
            self.reader.feed_data(message.data)
        self.reader.feed_eof()

    def write(self, data):
        self._sending.add(asyncio.create_task(self._link.send_bytes(data)))

    def close(self):
        self._receiving.cancel()


async def visit(server, dice, tally):
    """Most see their work. Some leave as it starts, and some restart it."""
    slug, colour = dice.choice([("red", RED), ("blue", BLUE)])
    machine = dice.choices(["dillo", "netsurf", "webkit-2016"], [18, 1, 1])[0]
    kind = dice.choices(["seen", "left early", "restarted"], [15, 4, 1])[0]
    jar = aiohttp.CookieJar(unsafe=True)
    async with aiohttp.ClientSession(cookie_jar=jar, raise_for_status=True) as client:

        async def ask(method, url, **options):
            async with client.request(method, url, **options) as answer:
                return await answer.json()

        async def look():
            while (state := (await ask("GET", url))["state"]) != "ready":
                assert state in ("queued", "starting")
                await asyncio.sleep(0.1)
            async with client.ws_connect(f"{url}/screen") as link:
                with contextlib.closing(stream := _Websocket(link)):
                    screen = await Screen.connect((stream.reader, stream))
                    while (await screen.capture()).getpixel((300, 500)) != colour:  # noqa: ASYNC110
                        await asyncio.sleep(0.1)

        order = {"variant": f"{slug}.emulated.{machine}"}
        session = await ask("POST", f"{server.url}/api/sessions", json=order)
        url = f"{server.url}/api/sessions/{session['id']}"
        async with asyncio.timeout(120):
            await (asyncio.sleep(dice.uniform(0, 0.3)) if kind == "left early" else look())
            if kind == "restarted":
                await ask("POST", f"{url}/restart")
                await look()
            assert (await ask("DELETE", url))["state"] == "ended"
    tally[kind] += 1


async def replay(server, tally):
    base = server.dated_url("red").removesuffix("index.html")
    host, _, path = base.removeprefix("http://").partition("/")
    async with aiohttp.ClientSession(headers={"Host": host}) as client:
        for number, name in enumerate(itertools.cycle(FILES)):
            # Every fifth is for a page that the archive does not hold.
            held = number % 5
            async with client.get(f"{server.url}/{path}{'' if held else 'no'}{name}") as answer:
                assert answer.status == (200 if held else 404)
                assert not held or f"Page {name[:-5]}<" in await answer.text()
            tally["replayed"] += 1
            await asyncio.sleep(0.02)


async def launch(server, count, dice):
    tally, turns = Counter(), iter(range(count))

    async def visitor():
        for _ in turns:
            await visit(server, dice, tally)

    async with asyncio.TaskGroup() as group:
        load = group.create_task(replay(server, tally))
        await asyncio.gather(*(group.create_task(visitor()) for _ in range(AT_ONCE)))
        load.cancel()
    return tally


async def at_rest(server, temporary):
    """With nothing running but the gateway, pywb and the one warm guest."""
    gateway = psutil.Process(server.process.pid)

    def counts():
        children = gateway.children(recursive=True)
        return len(children), gateway.num_fds(), sum(each.name() == "dillo" for each in children)

    async with asyncio.timeout(120):
        before = None
        while (now := await eventually(counts)) != before or now[2] != 1:
            before = now
            await asyncio.sleep(5)
    (pywb,) = (each for each in gateway.children() if "pywb_child" in " ".join(each.cmdline()))
    paths = [path for folder in (server.home, temporary) for path in folder.rglob("*")]
    paths = [path for path in paths if path.parent.name != "locks"]  # each is made on first use
    # The database keeps a pool of connections, which grows to a bound under load.
    files = [each for each in gateway.open_files() if "catalog.sqlite3" in each.path]
    return {
        "processes": now[0],
        "descriptors": now[1] - len(files) + pywb.num_fds(),
        "files": len(paths),
        "disk": sum(path.lstat().st_size for path in paths),
        "memory": sum(each.memory_full_info().uss for each in (gateway, pywb)),
    }


async def test_500_launches_leave_nothing_behind(make_home):
    home, dice = make_home(CONFIG, FILES), random.Random(7)
    stored = stored_files(home)
    with tempfile.TemporaryDirectory(dir="/tmp") as name:
        (temporary := Path(name)).chmod(0o711)
        with Server(home.path, env=os.environ | {"TMPDIR": name}) as server:
            await launch(server, WARM_UP, dice)
            before = await at_rest(server, temporary)
            tally = await launch(server, LAUNCHES, dice)
            after = await at_rest(server, temporary)
        print(f"\n{dict(tally)}\nbefore: {before}\nafter:  {after}")
        assert not list(temporary.iterdir())  # noqa: ASYNC240

    assert tally.total() - tally["replayed"] == LAUNCHES and tally["replayed"] > LAUNCHES
    slack = {"memory": MEMORY_SLACK, "disk": DISK_SLACK}
    assert {name for name in before if after[name] > before[name] + slack.get(name, 0)} == set()
    assert stored_files(home) == stored
    assert "Traceback" not in server.log.read_text(), server.log.read_text()[-3000:]
