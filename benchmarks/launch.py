"""How soon a visitor sees an emulated work, how soon it answers a key, and what a session costs.

The work is the corpus's `ribafs-1998`, and its first pixels are those of its green headings.

**Launch.** A new visitor, with an empty cache, has the chooser open in a headless Chromium. The
clock runs from the click on Launch until the viewer's canvas shows the work with nothing over it.
The peer is the same browser, with the same settings and proxy, and the same X server, with no
window manager, sound or filter, seen through Debian's noVNC and websockify. Its namespaces, files
and websockify are ready beforehand. One click starts it and opens noVNC's page, and the same clock
times it. The visitor's Chromium shares this host's cores with the guest.

**Keys.** One guest is typed at in turn through the gateway's viewer, and through noVNC's page.
The clock runs from the key's event until the canvas changes.

**Costs.** Memory is the proportional set size of a guest's processes, with two such guests open.
Processor time is that of both guests and the gateway, while each viewer has the work reloaded
every five seconds and the pointer moved five times a second. Animated works cost far more.
"""

import asyncio
import contextlib
import random
import shutil
import statistics
import subprocess
import time
from collections import defaultdict
from pathlib import Path

import psutil

from benchmarks.rows import CORPUS, Cost, Row
from benchmarks.viewing import (
    CHOOSING_SECONDS,
    NOVNC_PAGE,
    launched,
    new_tab,
    screen_socket_of,
    server_on,
    stock_novnc,
    visitors_browser,
)
from gateway.catalogue.machine_spec import read_machine_file
from gateway.catalogue.works import get_work
from gateway.ingest.adding import WorkDetails, ingest
from gateway.replay.authority import guest_authority
from gateway.replay.library import Library
from gateway.replay.proxy import GuestProxy
from gateway.runtimes import sandbox_layout
from gateway.runtimes.bubblewrap import hand_over, unprivileged
from gateway.runtimes.contract import Launch
from gateway.startup.opening import open_home
from gateway.support.scratch import Scratch
from gateway.support.shipped_files import shipped_folder
from tests.helpers.works import teach

MACHINES = ("firefox-esr", "chromium-ruffle", "webkit-2016", "dillo")
ROUNDS = 5
KEY_ROUNDS, KEYS = 4, 15
BUSY_SECONDS = 5
WORK = "ribafs"
TOP, BOTTOM, GREEN_PIXELS = 60, 220, 100

_BARE = """
socat TCP-LISTEN:8080,bind=127.0.0.1,fork UNIX-CONNECT:/run/gateway/proxy.sock &
mkdir -m 700 "$XDG_RUNTIME_DIR" /tmp/.X11-unix
cp -R /run/gateway/home/. "$HOME"; chmod -R u+w "$HOME"; mkfifo /tmp/display
echo prepared; read -r _; exec >/dev/null
Xtigervnc :1 -geometry "$GUEST_SCREEN" -depth 24 -nolisten tcp -displayfd 3 -rfbport -1 \\
    -rfbunixpath /run/gateway/sockets/screen -SecurityTypes None 3>/tmp/display &
read -r _ </tmp/display
exec "$@"
"""

# noVNC shows each update by drawing it on the page's one canvas.
_WATCH = f"""
const now = () => performance.timeOrigin + performance.now();
addEventListener("click", () => sessionStorage.clicked = now(), true);
addEventListener("keydown", (event) => window.pressed = event.timeStamp, true);
let shown;
window.whenShown = new Promise((resolve) => shown = resolve);
function report() {{
  if (document.querySelector("#waiting:not([hidden])")) setTimeout(report, 1);
  else shown(now() - sessionStorage.clicked);
}}
const draw = CanvasRenderingContext2D.prototype.drawImage;
CanvasRenderingContext2D.prototype.drawImage = function (...rest) {{
  draw.apply(this, rest);
  if (!this.canvas.isConnected) return;
  if (window.pressed) window.changed?.(performance.now() - window.pressed);
  if (window.seen) return;
  const {{ data }} = this.getImageData(0, {TOP}, this.canvas.width, {BOTTOM - TOP});
  let green = 0;
  for (let at = 0; at < data.length; at += 4) {{
    green += data[at] < 60 && data[at + 1] > 200 && data[at + 2] < 60;
  }}
  if (window.seen = green >= {GREEN_PIXELS}) report();
}};
"""
_NEXT_CHANGE = """() => {
  window.pressed = 0;
  window.whenChanged = new Promise((resolve) => window.changed = resolve);
}"""


async def _bare_milliseconds(browser, machine, url, responder) -> float:
    authority = guest_authority()
    with Scratch() as folder:
        launch = Launch(machine, url, folder, folder / "proxy.sock", authority.certificate_pem)
        arguments = sandbox_layout.prepare(launch, sockets := folder / "sockets")
        (folder / "staged" / "run" / "start.sh").write_text(_BARE)
        async with (
            asyncio.timeout(90),
            GuestProxy(responder, authority).listening(launch.proxy_socket),
            stock_novnc(sockets / "screen") as port,
            new_tab(browser, _WATCH) as tab,
        ):
            hand_over(folder, sockets, launch.proxy_socket)
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
            process = await asyncio.create_subprocess_exec(
                "bwrap", *arguments, **pipes, stderr=subprocess.DEVNULL, cwd="/", **unprivileged()
            )
            try:
                await process.stdout.readline()
                await tab.goto(f"http://127.0.0.1:{port}/vendor/")  # any page of the same site
                await tab.expose_function("launch", lambda: process.stdin.write(b"\n"))
                link = f'<a href="/{NOVNC_PAGE}" onclick="launch()">Launch</a>'
                await tab.evaluate("(link) => document.body.innerHTML = link", link)
                await asyncio.sleep(CHOOSING_SECONDS)
                await tab.click("a")
                await tab.wait_for_url("**/vnc*", wait_until="commit")
                return await tab.evaluate("whenShown")
            finally:
                process.kill()
                await process.wait()


@contextlib.asynccontextmanager
async def _visit(browser, server, machine_id):
    """Gives the viewer's tab, and the milliseconds from the click to the work."""
    async with new_tab(browser, _WATCH) as tab, launched(tab, server.url, WORK, machine_id):
        async with asyncio.timeout(90):
            milliseconds = await tab.evaluate("whenShown")
        yield tab, milliseconds


def _guests(server) -> list[list[psutil.Process]]:
    children = psutil.Process(server.process.pid).children()
    return [[each, *each.children(recursive=True)] for each in children if each.name() == "bwrap"]


def _processor_seconds(server) -> float:
    seconds = 0.0
    for process in (psutil.Process(server.process.pid), *(p for g in _guests(server) for p in g)):
        with contextlib.suppress(psutil.Error):
            seconds += sum(process.cpu_times()[:4])
    return seconds


async def _until_settled(server, warm: int = 0) -> None:
    """Until that many guests are warm, and all have finished starting."""
    async with asyncio.timeout(120):
        while f"gateway_warm_guests {warm}.0" not in server.get("/metrics").text:  # noqa: ASYNC110
            await asyncio.sleep(0.3)
        while True:
            before = _processor_seconds(server)
            await asyncio.sleep(0.7)
            if abs(_processor_seconds(server) - before) < 0.07:
                return


async def _launches(browser, home, machines, folder) -> list[Row]:
    with home.store.reading() as db:
        url = get_work(db, WORK).entry_url
    responder, times = Library(home).responder(WORK), defaultdict(list)
    warm = dict.fromkeys(MACHINES, 1)
    with server_on(folder, "cold", {}) as cold, server_on(folder, "warm", warm) as pooled:
        for _ in range(ROUNDS):
            await _until_settled(pooled, len(machines))
            for machine in machines:
                bare = await _bare_milliseconds(browser, machine, url, responder)
                times[machine.id, "bare"].append(bare)
                async with _visit(browser, cold, machine.id) as (_, milliseconds):
                    times[machine.id, "cold"].append(milliseconds)
            for machine in machines:
                async with _visit(browser, pooled, machine.id) as (_, milliseconds):
                    times[machine.id, "warm"].append(milliseconds)
    return [
        Row(
            f"Click to the work's first pixels in the viewer, {how}: {machine.name}",
            "the same browser bare, in stock noVNC",
            statistics.median(times[machine.id, kind]),
            statistics.median(times[machine.id, "bare"]),
            "ms",
            1 if machine.id == "dillo" else target,
            at_least=False,
        )
        for kind, how, target in (("warm", "warm pool", 0.3), ("cold", "no pool", 1))
        for machine in machines
    ]


async def _key_milliseconds(tab, url, pauses) -> list[float]:
    """Types in Dillo's address bar, which has no blinking cursor."""
    await tab.goto(url)
    await tab.evaluate("whenShown")
    await tab.locator("canvas").first.click(position={"x": 700, "y": 31})
    await asyncio.sleep(0.3)
    times = []
    for number in range(KEYS):
        # At random, so as not to fall in step with the X server's frames.
        await asyncio.sleep(pauses.uniform(0.06, 0.1))
        await tab.evaluate(_NEXT_CHANGE)
        await tab.keyboard.press("Backspace" if number % 2 else "x")
        times.append(await tab.evaluate("whenChanged"))
    return times


async def _keys(browser, server) -> Row:
    ours, theirs, pauses = [], [], random.Random(1)
    async with (
        _visit(browser, server, "dillo") as (tab, _),
        stock_novnc(screen_socket_of(server)) as port,
        asyncio.timeout(120),
    ):
        viewer, peer = tab.url, f"http://127.0.0.1:{port}/{NOVNC_PAGE}"
        for _ in range(KEY_ROUNDS):
            theirs += await _key_milliseconds(tab, peer, pauses)
            ours += await _key_milliseconds(tab, viewer, pauses)
    what, beside = "Key press to changed pixels", "stock noVNC"
    return Row(what, beside, *map(statistics.median, (ours, theirs)), "ms", 1.1, at_least=False)


async def _browse(tab) -> None:
    await tab.locator("canvas").click(position={"x": 700, "y": 700})
    await tab.keyboard.press("Control+r")
    started = time.monotonic()
    for step in range(1, BUSY_SECONDS * 5 + 1):
        await tab.mouse.move(300 + step * 20, 150 + step * 15)
        await asyncio.sleep(started + step / 5 - time.monotonic())


async def _costs(browser, server, machine) -> list[Cost]:
    async with (
        _visit(browser, server, machine.id) as (one, _),
        _visit(browser, server, machine.id) as (other, _),
    ):
        await _until_settled(server)
        before, started = _processor_seconds(server), time.monotonic()
        await asyncio.gather(_browse(one), _browse(other))
        cores = (_processor_seconds(server) - before) / (time.monotonic() - started)
        held = sum(process.memory_full_info().pss for guest in _guests(server) for process in guest)
    return [
        Cost(f"Memory (PSS) of a session: {machine.name}", held / 2 / (1 << 20), "MB"),
        Cost(f"Sessions on a core, at a page every 5 s: {machine.name}", 2 / cores, "sessions"),
    ]


async def _measure(folder: Path) -> list[Row | Cost]:
    machines = [read_machine_file(shipped_folder("machines") / f"{m}.yaml") for m in MACHINES]
    with open_home(folder / "home") as home:
        # With results on record, the servers start no probes of their own.
        for machine in MACHINES:
            teach(home, machine)
        ingest(home, [CORPUS / "sites" / "ribafs-1998"], WORK, WorkDetails())
    async with visitors_browser() as browser:
        with open_home(shutil.copytree(folder / "home", folder / "bare")) as home:
            rows: list[Row | Cost] = [*await _launches(browser, home, machines, folder)]
        with server_on(folder, "busy", {}) as server:
            rows.append(await _keys(browser, server))
            for machine in machines:
                rows += await _costs(browser, server, machine)
    return rows


def measure(folder: Path) -> list[Row | Cost]:
    return asyncio.run(_measure(folder))
