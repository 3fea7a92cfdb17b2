"""Warm guests, on the stock browsers."""

import asyncio
import contextlib
import os
import re
import shutil
import signal
import time
from urllib.parse import parse_qs, urlsplit

import numpy as np
import psutil
import pytest

from gateway.catalogue.machine_spec import MachineSpec
from gateway.catalogue.machines import MachineState, get_machine, spec_of
from gateway.machines.registering import register, set_state
from gateway.replay.proxy import ProxyResponse
from gateway.runtimes.registry import obstacle
from gateway.sessions import pool as pooling
from gateway.sessions.performance import perform
from gateway.sessions.pool import Pool
from gateway.support.errors import LaunchError
from tests.helpers.common import descendants, is_alive, require
from tests.helpers.works import teach
from tests.runtimes.work import GREEN, RED, URL, Work, eventually, until_shown

DILLO = ["dillo", "{url}"]
START = "http://work.test/~artist/index.html?room=1&a=%22b%22"
BACK_BUTTONS = {
    "dillo": (25, 66),
    "netsurf": (22, 38),
    "webkit-2016": (18, 36),
    "chromium-ruffle": (22, 62),
    "firefox-esr": (24, 82),
}
BLUE = (0, 0, 255)
_REPORT = """<script>
new Image().src = "/report?" + [
  "clock=" + performance.now(), "address=" + encodeURIComponent(location.href),
  "history=" + history.length, "referrer=" + encodeURIComponent(document.referrer)].join("&");
onkeydown = function () { new Image().src = "/report?key=1"; };
</script>"""


class Rooms:
    """A red page that links to a green one. With `low`, it is blue until `#low`."""

    def __init__(self, *, low):
        self._low = low
        self.first = self.report = None

    async def respond(self, request):
        parts = urlsplit(request.url)
        if parts.hostname == "work.test":
            self.first = self.first or request
        if parts.path == "/report":
            self.report = parse_qs(parts.query, keep_blank_values=True)
        lines = "<br>".join(["i" * 100] * 60)

        def block(colour, body):
            cell = f'<td bgcolor="#{bytes(colour).hex()}">{body}</td>'
            return f'<table width="100%"><tr>{cell}</tr></table>'

        low = f'<a name="low">.</a><h1><a href="next.html">{lines}</a></h1>'
        page = {
            "/~artist/index.html": block(BLUE, lines) * self._low + block(RED, low) + _REPORT,
            "/~artist/next.html": block(GREEN, lines),
        }.get(parts.path)
        if not page:
            return ProxyResponse(404)
        return ProxyResponse(200, "text/html", f"<title>A</title><body>{page}</body>".encode())


@pytest.fixture
def pool_of(copy_home, guests, monkeypatch):
    monkeypatch.setattr(pooling, "CHECK_SECONDS", 0.1)
    monkeypatch.setattr(pooling, "HEAD_START_SECONDS", 0)

    @contextlib.asynccontextmanager
    async def pool_of(machine_id, **definition):
        with contextlib.closing(copy_home(f"sessions: {{warm: {{{machine_id}: 1}}}}")) as home:
            if definition:
                publish(home, machine_id, **definition)
            before = descendants(os.getpid()).keys()
            async with (pool := Pool(home)).running():
                yield pool, home
            await eventually(lambda: not descendants(os.getpid()).keys() - before)

    return pool_of


def publish(home, machine_id, runtime="sandbox", **keys):
    register(home, MachineSpec(id=machine_id, name="Own", runtime=runtime, **keys))
    teach(home, machine_id)
    set_state(home, machine_id, MachineState.PUBLISHED)


def stored(home, machine_id):
    with home.store.reading() as db:
        return spec_of(get_machine(db, machine_id))


def browsers(name="dillo"):
    return {pid for pid, line in descendants(os.getpid()).items() if line.startswith(f"{name}\0")}


async def waiting_browser(pool):
    """Once it is the only one."""
    return await eventually(lambda: pool.waiting and len(pids := browsers()) == 1 and pids.pop())


async def test_first_choices_are_warmed_as_far_as_the_memory_goes(copy_home, guests, monkeypatch):
    monkeypatch.setattr(pooling, "CHOOSE_SECONDS", 0.3)
    monkeypatch.setattr(pooling, "HEAD_START_SECONDS", 0)
    monkeypatch.setattr(pooling, "UNMEASURED_MB", 300)
    ranking = ["dillo", "netsurf"]
    with contextlib.closing(copy_home("sessions: {warm_mb: 290}")) as home:
        async with (pool := Pool(home, lambda _: ranking)).running():
            await waiting_browser(pool)
            await eventually(lambda: 10 < pool._sizes_mb.get("dillo", 0) < 290)
            assert not browsers("netsurf-gtk")
            ranking.remove("dillo")
            await eventually(lambda: browsers("netsurf-gtk") and not browsers())
        await eventually(lambda: not browsers("netsurf-gtk"))


@pytest.mark.parametrize("machine_id", BACK_BUTTONS)
async def test_a_warm_launch_shows_the_work_as_a_cold_one_does(pool_of, machine_id, monkeypatch):
    has_scripts = machine_id not in ("dillo", "netsurf")
    warm, cold = Rooms(low=has_scripts), Rooms(low=has_scripts)
    url = START + "#low" * has_scripts
    async with pool_of(machine_id) as (pool, home):
        require(not (reason := obstacle(machine := stored(home, machine_id))), reason)
        await eventually(lambda: pool.waiting)
        monkeypatch.setattr(pooling, "HEAD_START_SECONDS", 600)
        async with perform(machine, url, cold.respond) as bare:
            await until_shown(bare.screen, RED)
            taken = time.monotonic()
            async with pool.perform(machine, url, warm.respond) as show:
                assert not pool.waiting
                await until_shown(show.screen, RED)
                assert warm.first.url == cold.first.url
                assert warm.first.headers.get("referer") == cold.first.headers.get("referer")
                await until_alike(show.screen, bare.screen)
                if has_scripts:
                    await eventually(lambda: warm.report and cold.report)
                    # The page's clock does not count the wait.
                    assert float(warm.report.pop("clock")[0]) / 1000 <= time.monotonic() - taken
                    assert cold.report.pop("clock") and warm.report == cold.report
                    assert warm.report["address"] == [url]
                    await show.screen.press(ord("k"))
                    await eventually(lambda: "key" in warm.report)
                await until_shown(show.screen, GREEN, clicking=True)
                await show.screen.click(*BACK_BUTTONS[machine_id])
                await until_shown(show.screen, RED)


async def until_alike(one, other):
    """To the pixel, above the pointer: the address, a grey Back button, the place on the page."""

    async def top_of(screen):
        return np.asarray(await screen.capture())[:300]

    async with asyncio.timeout(30):
        while not np.array_equal(await top_of(one), await top_of(other)):  # noqa: ASYNC110
            await asyncio.sleep(0.2)


async def test_each_visitor_gets_another_guest_and_none_is_replaced_in_their_way(
    pool_of, monkeypatch
):
    async with pool_of("dillo") as (pool, home):
        machine, works = stored(home, "dillo"), [Work(), Work()]
        warm = await waiting_browser(pool)
        monkeypatch.setattr(pooling, "HEAD_START_SECONDS", 3)
        launched = time.monotonic()
        async with contextlib.AsyncExitStack() as stack:
            launches = (pool.perform(machine, URL, work.respond) for work in works)
            one, other = await asyncio.gather(*map(stack.enter_async_context, launches))
            assert one.guest is not other.guest
            await eventually(lambda: all(work.asked == [URL] for work in works))
            assert warm in browsers()
            await eventually(lambda: pool.waiting)
            assert time.monotonic() - launched >= 3
            assert len(browsers()) == 3
        assert await waiting_browser(pool) != warm


async def test_a_warm_guest_follows_its_machine(pool_of):
    async def replaced(change):
        change(old := await waiting_browser(pool))
        await eventually(lambda: not is_alive(old))

    def update_software(_):
        with home.store.writing() as db:
            get_machine(db, "own").fingerprint = "newer"

    async with pool_of("own", command=DILLO, sound=False) as (pool, home):
        await replaced(lambda browser: os.kill(browser, signal.SIGKILL))
        await replaced(update_software)
        small = {"screen": {"width": 640, "height": 480}}
        await replaced(lambda _: publish(home, "own", command=DILLO, sound=False, **small))
        await eventually(lambda: pool.waiting)
        async with pool.perform(stored(home, "own"), URL, Work().respond) as show:
            assert show.screen.size == (640, 480)
        await replaced(lambda _: set_state(home, "own", MachineState.DISABLED))
        assert not pool.waiting


async def test_a_guest_that_has_just_gone_stale_is_not_given_out(pool_of, monkeypatch):
    monkeypatch.setattr(pooling, "CHECK_SECONDS", 600)
    async with pool_of("dillo") as (pool, home):
        await eventually(lambda: pool.waiting)
        await asyncio.sleep(0.1)
        stale = browsers()
        with home.store.writing() as db:
            get_machine(db, "dillo").fingerprint = "newer"
        async with pool.perform(stored(home, "dillo"), URL, Work().respond) as show:
            await until_shown(show.screen, RED)
            assert browsers() - stale


async def test_a_guest_whose_browser_gives_up_is_dropped(pool_of, caplog):
    impatient = r"printf 'GET {url} HTTP/1.0\n\n' | socat -t 0.3 - TCP:{proxy},shut-none"
    async with pool_of("own", command=["sh", "-c", f"{impatient}; exec sleep 600"]) as (pool, _):
        await eventually(lambda: re.search("would not wait|did not ask", caplog.text))
        assert not pool.waiting


async def test_a_browser_that_spins_as_it_waits_is_put_to_sleep(pool_of, monkeypatch):
    async with pool_of("netsurf") as (pool, home):
        await eventually(lambda: pool.waiting)
        (browser,) = browsers("netsurf-gtk")
        await eventually(lambda: psutil.Process(browser).status() == psutil.STATUS_STOPPED)
        monkeypatch.setattr(pooling, "HEAD_START_SECONDS", 600)
        machine = stored(home, "netsurf")
        # It drops the fragment of a redirect, so such a work is given a cold start.
        async with pool.perform(machine, f"{START}#low", Rooms(low=True).respond) as show:
            await until_shown(show.screen, RED)
            assert pool.waiting
        async with pool.perform(machine, URL, Work().respond) as show:
            await until_shown(show.screen, RED)
            assert browsers("netsurf-gtk") == {browser}


@pytest.mark.parametrize(
    ("machine_id", "definition", "cause"),
    [
        ("nothing", {}, "no guest machine has that id"),
        ("default", {}, "no guest machine has that id"),
        ("pc", {"runtime": "qemu"}, "boots with the date of its work"),
    ],
)
async def test_what_cannot_be_warmed_is_named(
    pool_of, machine_id, definition, cause, caplog, tmp_path
):
    if definition:
        require(shutil.which("qemu-img"), "QEMU is missing.")
        (tmp_path / "disk").write_bytes(bytes(1 << 20))
        definition = {**definition, "disk": str(tmp_path / "disk"), "start_seconds": 0.5}
    async with pool_of(machine_id, **definition) as (pool, home):
        await eventually(lambda: cause in caplog.text)
        assert not pool.waiting
        if definition:  # it is booted as usual, and has nothing to boot
            with pytest.raises(LaunchError, match=r"did not ask for its home page|not up in"):
                async with pool.perform(stored(home, machine_id), URL, Work().respond):
                    pass
