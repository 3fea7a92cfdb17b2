"""Compares the archived variant of each work in a home with its control, and names what differs.

    python -m benchmarks.fidelity HOME [SLUG...] [--pywb] [--pictures FOLDER]

tests/helpers/control.py has the method. Chromium can resolve no name beyond this host.
"""

import argparse
import asyncio
import contextlib
import shutil
from pathlib import Path

from playwright.async_api import async_playwright
from sqlalchemy import select

from gateway.home import Home
from gateway.replay.library import Library
from gateway.store.tables import WorkRow
from tests.helpers.common import Server
from tests.helpers.control import compare

_OFFLINE = "--host-resolver-rules=MAP *.localhost 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"


async def count_different(home: Home, server: Server, given: argparse.Namespace) -> int:
    with home.store.reading() as db:
        held = select(WorkRow.slug).where(WorkRow.entry_url.is_not(None)).order_by(WorkRow.slug)
        slugs = given.slugs or list(db.scalars(held))
    library, different = Library(home), 0
    async with async_playwright() as playwright:
        program = shutil.which("chromium")
        browser = await playwright.chromium.launch(executable_path=program, args=[_OFFLINE])
        for slug in slugs:
            url = server.variant(f"{slug}.archived.default")["replay_url"]
            if given.pywb:
                captured = (archive := await library.get(slug)).captured
                url = f"{'/'.join(url.split('/')[:3])}/work-{slug}/{captured}/{archive.entry_url}"
            found, control, variant = await compare(browser, library, slug, url)
            different += bool(found)
            same = f"the same; {len(control.answered)} files answered"
            print(f"{slug}: {'; '.join(found) or same}", flush=True)
            for name, seen in (("control", control), ("archived", variant)):
                if given.pictures and seen.picture:
                    (given.pictures / f"{slug}-{name}.png").write_bytes(seen.picture)
    print(f"{different} of {len(slugs)} works differ from their control.")
    return different


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("home", type=Path)
    parser.add_argument("slugs", nargs="*")
    parser.add_argument("--pywb", action="store_true", help="open the dated addresses instead")
    parser.add_argument("--pictures", type=Path, help="a folder to keep both sides' pictures in")
    given = parser.parse_args()
    with contextlib.closing(Home(given.home)) as home, Server(given.home) as server:
        raise SystemExit(bool(asyncio.run(count_different(home, server, given))))
