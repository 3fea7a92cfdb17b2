"""Starts the servers that ours are measured beside. Run as a module, it is one of them."""

import asyncio
import contextlib
import os
import socket
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from aiohttp import web

from tests.helpers.common import wait_for

_BIN = Path(sys.executable).parent


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextlib.contextmanager
def running(command: list[object], address: tuple[str, int] | str, folder: Path) -> Iterator[None]:
    def listens() -> bool:
        assert process.poll() is None, f"{command} stopped"
        with socket.socket(socket.AF_UNIX if isinstance(address, str) else socket.AF_INET) as link:
            return link.connect_ex(address) == 0

    offline = {"TLDEXTRACT_PUBLIC_SUFFIX_LIST_URLS": "", "TLDEXTRACT_CACHE": str(folder / "tld")}
    process = subprocess.Popen(
        list(map(str, command)),
        cwd=folder,
        env=os.environ | offline | {"PYTHONPATH": str(Path(__file__).parents[1])},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    try:
        wait_for(listens)
        yield
    finally:
        process.kill()
        process.wait()


@contextlib.contextmanager
def stock_wayback(folder: Path, warc: Path, config: str = "{}") -> Iterator[int]:
    """pywb as its manual sets it up, with the collection `c`."""
    folder.mkdir()
    (folder / "config.yaml").write_text(config)
    for arguments in (("init", "c"), ("add", "c", warc)):
        subprocess.run(
            [_BIN / "wb-manager", *arguments], cwd=folder, check=True, capture_output=True
        )
    port = free_port()
    command = [_BIN / "wayback", "--bind", "127.0.0.1", "--port", port]
    with running(command, ("127.0.0.1", port), folder):
        yield port


@contextlib.contextmanager
def bare_handler(folder: Path, body: bytes) -> Iterator[int]:
    port, path = free_port(), folder / "body"
    path.write_bytes(body)
    with running([sys.executable, "-m", __name__, "bare", path, port], ("127.0.0.1", port), folder):
        yield port


@contextlib.contextmanager
def guests_proxy(home: Path, slug: str) -> Iterator[str]:
    """The gateway's proxy, as a session starts it, but with no guest."""
    path = str(home / "proxy.sock")
    with running([sys.executable, "-m", __name__, "proxy", home, slug], path, home):
        yield path


def _serve_bare(path: str, port: str) -> None:
    body = Path(path).read_bytes()

    async def answer(_request: web.Request) -> web.Response:
        return web.Response(body=body, content_type="text/html", charset="utf-8")

    app = web.Application()
    app.router.add_get("/works/{slug}", answer)
    web.run_app(app, host="127.0.0.1", port=int(port), access_log=None)


async def _serve_proxy(home: str, slug: str) -> None:
    from gateway.home import Home
    from gateway.replay.authority import guest_authority
    from gateway.replay.library import Library
    from gateway.replay.proxy import GuestProxy

    proxy = GuestProxy(Library(Home(Path(home))).responder(slug), guest_authority())
    async with proxy.listening(Path(home) / "proxy.sock"):
        await asyncio.Event().wait()


if __name__ == "__main__":
    if sys.argv[1] == "bare":
        _serve_bare(*sys.argv[2:])
    else:
        asyncio.run(_serve_proxy(*sys.argv[2:]))
