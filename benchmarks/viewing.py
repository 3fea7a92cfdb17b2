"""A visitor's Chromium before the gateway's viewer, or before stock noVNC and websockify."""

import asyncio
import contextlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import psutil
from playwright.async_api import async_playwright

from benchmarks.peers import free_port
from tests.helpers.common import Server

NOVNC = Path("/usr/share/novnc")
NOVNC_PAGE = "vnc.html?autoconnect=1&reconnect=1&reconnect_delay=20"
CHOOSING_SECONDS = 0.5
"""Nobody chooses sooner."""


@contextlib.asynccontextmanager
async def visitors_browser():
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(
            executable_path=shutil.which("chromium"),
            args=["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
        )
        yield browser
        await browser.close()


@contextlib.asynccontextmanager
async def new_tab(browser, script: str):
    """With an empty cache. `script` runs first in each page."""
    context = await browser.new_context(viewport={"width": 1280, "height": 960})
    try:
        await context.add_init_script(script)
        yield await context.new_page()
    finally:
        await context.close()


@contextlib.asynccontextmanager
async def launched(tab, site: str, slug: str, machine_id: str):
    """Clicks the machine's button in the chooser, and afterwards ends the session."""
    await tab.goto(f"{site}/works/{slug}")
    button = tab.locator(f"form[action$='/{slug}.emulated.{machine_id}/launch'] button").first
    await button.evaluate("(button) => button.closest('details')?.setAttribute('open', '')")
    await asyncio.sleep(CHOOSING_SECONDS)
    await button.click()
    await tab.wait_for_url("**/sessions/*", wait_until="commit")
    session = tab.url.replace("/sessions/", "/api/sessions/")
    try:
        yield
    finally:
        await tab.request.delete(session)


def server_on(folder: Path, name: str, warm: dict[str, int]) -> Server:
    """On a copy of the home in `folder`."""
    home = shutil.copytree(folder / "home", folder / name)
    config = f"sessions: {{warm: {warm}}}\nprobes: {{every_minutes: 0}}"
    (home / "config.yaml").write_text(config)
    return Server(home)


def screen_socket_of(server: Server) -> Path:
    """That of its one guest."""
    descriptors = Path(f"/proc/{server.process.pid}/fd")
    (screen,) = (each for each in descriptors.iterdir() if "/screen " in os.path.realpath(each))
    return screen


@contextlib.asynccontextmanager
async def stock_novnc(screen: Path):
    """Gives the port at which websockify serves it."""
    if not NOVNC.is_dir():  # noqa: ASYNC240
        sys.exit("The peer is missing. Run: sudo apt install novnc")
    port = free_port()
    options = (f"--web={NOVNC}", f"--unix-target={screen}", f"127.0.0.1:{port}")
    process = await asyncio.create_subprocess_exec(
        sys.executable, "-m", "websockify", *options, stderr=subprocess.DEVNULL
    )
    try:
        async with asyncio.timeout(60):
            while not psutil.Process(process.pid).net_connections():  # noqa: ASYNC110
                await asyncio.sleep(0.1)
        yield port
    finally:
        process.terminate()
        await process.wait()
