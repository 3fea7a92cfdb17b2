"""How soon a visitor sees an emulated work, how soon it answers a key, and what a session costs.

The work is the corpus's `ribafs-1998`, and its first pixels are those of its green headings.

**Launch.** A new visitor, with an empty cache, has the chooser open in a headless Chromium. The
clock runs from the click on Launch until the viewer's canvas shows the work with nothing over it.
The peer is the same browser, with the same settings and proxy, and the same X server, with no
window manager, sound, filter or viewer. Its namespaces and files are made before its clock starts,
and it stops when the X server has the pixels. The visitor's Chromium shares this host's cores,
and its loading of the viewer is a floor that the peer does not have.

**Keys.** One guest is typed at in turn through the gateway's viewer, and through a page of bare
noVNC behind websockify. The clock runs from the key's event until the canvas changes.

**Costs.** Memory is the proportional set size of a guest's processes, with two such guests open.
Processor time is that of both guests and the gateway, while each viewer has the work reloaded
every five seconds and the pointer moved five times a second. Animated works cost far more.
"""

import asyncio
import contextlib
import os
import random
import shutil
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
import psutil
from playwright.async_api import async_playwright

from benchmarks.rows import CORPUS, Cost, Row
from gateway.catalogue.machine_spec import read_machine_file
from gateway.catalogue.works import get_work
from gateway.ingest.adding import WorkDetails, ingest
from gateway.replay.authority import guest_authority
from gateway.replay.library import Library
from gateway.replay.proxy import GuestProxy
from gateway.runtimes import sandbox_layout
from gateway.runtimes.bubblewrap import hand_over, unprivileged
from gateway.runtimes.contract import Launch
from gateway.sessions.screen import Screen
from gateway.startup.opening import open_home
from gateway.support.scratch import Scratch
from gateway.support.shipped_files import shipped_folder
from gateway.support.vendor_assets import vendor_folder
from tests.helpers.common import Server
from tests.helpers.works import teach

MACHINES = ("firefox-esr", "chromium-ruffle", "dillo")
ROUNDS = 3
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
_PEER_PAGE = """<div id="screen" style="height: 800px"></div><script type="module">
import RFB from "./core/rfb.js";
const screen = new RFB(document.getElementById("screen"), `ws://${location.host}/`);
screen.qualityLevel = 9;
</script>"""


def _shows_work(picture) -> bool:
    band = np.asarray(picture.crop((0, TOP, picture.width, BOTTOM)))
    return ((band[..., 0] < 60) & (band[..., 1] > 200) & (band[..., 2] < 60)).sum() >= GREEN_PIXELS


async def _bare_milliseconds(machine, url, responder) -> float:
    authority = guest_authority()
    with Scratch() as folder:
        launch = Launch(machine, url, folder, folder / "proxy.sock", authority.certificate_pem)
        arguments = sandbox_layout.prepare(launch, sockets := folder / "sockets")
        (folder / "staged" / "run" / "start.sh").write_text(_BARE)
        async with (
            asyncio.timeout(90),
            GuestProxy(responder, authority).listening(launch.proxy_socket),
        ):
            hand_over(folder, sockets, launch.proxy_socket)
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
            process = await asyncio.create_subprocess_exec(
                "bwrap", *arguments, **pipes, stderr=subprocess.DEVNULL, cwd="/", **unprivileged()
            )
            try:
                await process.stdout.readline()
                started = time.perf_counter()
                process.stdin.write(b"\n")
                screen = await Screen.connect(await _connected(sockets / "screen"))
                with contextlib.closing(screen):
                    while not _shows_work(await screen.next_change()):
                        pass
                    return (time.perf_counter() - started) * 1000
            finally:
                process.kill()
                await process.wait()


async def _connected(path):
    while True:
        with contextlib.suppress(OSError):
            return await asyncio.open_unix_connection(path)
        await asyncio.sleep(0.005)


@contextlib.asynccontextmanager
async def _tab(browser):
    context = await browser.new_context(viewport={"width": 1280, "height": 960})
    try:
        await context.add_init_script(_WATCH)
        yield await context.new_page()
    finally:
        await context.close()


@contextlib.asynccontextmanager
async def _visit(browser, server, machine_id):
    """Gives the viewer's tab, and the milliseconds from the click to the work."""
    async with _tab(browser) as tab:
        await tab.goto(f"{server.url}/works/{WORK}")
        button = tab.locator(f"form[action$='/{WORK}.emulated.{machine_id}/launch'] button").first
        await button.evaluate("(button) => button.closest('details')?.setAttribute('open', '')")
        await asyncio.sleep(0.5)  # nobody chooses sooner
        await button.click()
        await tab.wait_for_url("**/sessions/*", wait_until="commit")
        try:
            async with asyncio.timeout(90):
                milliseconds = await tab.evaluate("whenShown")
            yield tab, milliseconds
        finally:
            await tab.request.delete(tab.url.replace("/sessions/", "/api/sessions/"))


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
    with _server(folder, "cold", {}) as cold, _server(folder, "warm", warm) as pooled:
        for _ in range(ROUNDS):
            await _until_settled(pooled, len(machines))
            for machine in machines:
                times[machine.id, "bare"].append(await _bare_milliseconds(machine, url, responder))
                async with _visit(browser, cold, machine.id) as (_, milliseconds):
                    times[machine.id, "cold"].append(milliseconds)
            for machine in machines:
                async with _visit(browser, pooled, machine.id) as (_, milliseconds):
                    times[machine.id, "warm"].append(milliseconds)
    return [
        Row(
            f"Click to the work's first pixels in the viewer, {how}: {machine.name}",
            "the same browser and X server bare, to first pixels",
            statistics.median(times[machine.id, kind]),
            statistics.median(times[machine.id, "bare"]),
            "ms",
            target,
            at_least=False,
        )
        for kind, how, target in (("warm", "warm pool", 0.3), ("cold", "no pool", 1.3))
        for machine in machines
    ]


@contextlib.asynccontextmanager
async def _websockify(server, folder):
    """Before the screen of the server's one guest. Gives the address of its page."""
    descriptors = Path(f"/proc/{server.process.pid}/fd")
    (screen,) = (each for each in descriptors.iterdir() if "/screen " in os.path.realpath(each))  # noqa: ASYNC240
    pages = shutil.copytree(vendor_folder("novnc"), folder / "novnc")
    (pages / "index.html").write_text(_PEER_PAGE)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    options = (f"--web={pages}", f"--unix-target={screen}", f"127.0.0.1:{port}")
    process = await asyncio.create_subprocess_exec(
        sys.executable, "-m", "websockify", *options, stderr=subprocess.DEVNULL
    )
    try:
        async with asyncio.timeout(60):
            while not psutil.Process(process.pid).net_connections():  # noqa: ASYNC110
                await asyncio.sleep(0.1)
        yield f"http://127.0.0.1:{port}/"
    finally:
        process.terminate()
        await process.wait()


async def _key_milliseconds(tab, url, pauses) -> list[float]:
    """Types in Dillo's address bar, which has no blinking cursor."""
    await tab.goto(url)
    await tab.evaluate("whenShown")
    await tab.locator("canvas").click(position={"x": 700, "y": 31})
    await asyncio.sleep(0.3)
    times = []
    for number in range(KEYS):
        # At random, so as not to fall in step with the X server's frames.
        await asyncio.sleep(pauses.uniform(0.06, 0.1))
        await tab.evaluate(_NEXT_CHANGE)
        await tab.keyboard.press("Backspace" if number % 2 else "x")
        times.append(await tab.evaluate("whenChanged"))
    return times


async def _keys(browser, server, folder) -> Row:
    ours, theirs, pauses = [], [], random.Random(1)
    async with (
        _visit(browser, server, "dillo") as (tab, _),
        _websockify(server, folder) as peer,
        asyncio.timeout(120),
    ):
        viewer = tab.url
        for _ in range(KEY_ROUNDS):
            theirs += await _key_milliseconds(tab, peer, pauses)
            ours += await _key_milliseconds(tab, viewer, pauses)
    what, beside = "Key press to changed pixels", "noVNC through websockify"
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


def _server(folder, name, warm) -> Server:
    home = shutil.copytree(folder / "home", folder / name)
    config = f"sessions: {{warm: {warm}}}\nprobes: {{every_minutes: 0}}"
    (home / "config.yaml").write_text(config)
    return Server(home)


async def _measure(folder: Path) -> list[Row | Cost]:
    machines = [read_machine_file(shipped_folder("machines") / f"{m}.yaml") for m in MACHINES]
    with open_home(folder / "home") as home:
        # With results on record, the servers start no probes of their own.
        for machine in MACHINES:
            teach(home, machine)
        ingest(home, [CORPUS / "sites" / "ribafs-1998"], WORK, WorkDetails())
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(
            executable_path=shutil.which("chromium"),
            args=["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
        )
        with open_home(shutil.copytree(folder / "home", folder / "bare")) as home:
            rows: list[Row | Cost] = [*await _launches(browser, home, machines, folder)]
        with _server(folder, "busy", {}) as server:
            rows.append(await _keys(browser, server, folder))
            for machine in machines:
                rows += await _costs(browser, server, machine)
        await browser.close()
    return rows


def measure(folder: Path) -> list[Row | Cost]:
    return asyncio.run(_measure(folder))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for row in measure(Path(scratch)):
            if isinstance(row, Row):
                figures = f"{row.ours:.1f} beside {row.peer:.1f} {row.unit}: {row.ratio:.2f}"
                print(f"{row.what}: {figures}, target {row.target}")
            else:
                print(f"{row.what}: {row.value:.1f} {row.unit}")
