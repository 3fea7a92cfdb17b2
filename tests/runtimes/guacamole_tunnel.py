"""The server's end of Guacamole's HTTP tunnel, in front of a VNC screen, for the real client."""

import asyncio
import base64
import contextlib
import io
import re
import secrets
import shutil
import tempfile
import time
from pathlib import Path

from aiohttp import web

from gateway.sessions.screen import Screen
from gateway.support.errors import LaunchError
from gateway.support.vendor_assets import VENDOR, Package, fetch
from tests.runtimes.debian_base import cached

CLIENT = Package(
    "guacamole-common-js",
    "1.5.0",
    "zxztif3GGhKbg1RgOqwmqot8kXgv2HmHFg1EvWwd4q7UfEKvBcYZ0f+7G8HzvU+FUxF0Psqm9Kl5vCbgfrRgJg==",
)
FRAME_SECONDS = 0.2
_OVER, _DEFAULT_LAYER = 14, 0


def client_module():
    def build(path):
        with tempfile.TemporaryDirectory(dir=VENDOR) as folder:
            fetch(CLIENT, package := Path(folder, "package"))
            shutil.copy(package / "dist" / "esm" / "guacamole-common.js", path)

    return cached("guacamole.js", CLIENT, build)


def refusal(code, message):
    headers = {"Guacamole-Status-Code": str(code), "Guacamole-Error-Message": message}
    return web.Response(status=500, headers=headers)


def _instruction(*words):
    return ",".join(f"{len(word)}.{word}" for word in map(str, words)).encode() + b";"


class Tunnel:
    def __init__(self, screen, keys):
        self._screen, self._keys = screen, keys
        self._id, self._picture = secrets.token_hex(18), None
        self._reading = asyncio.Lock()

    @classmethod
    async def to(cls, socket, keys):
        """Each key that is pressed is added to `keys`."""
        return cls(await Screen.connect(await asyncio.open_unix_connection(socket)), keys)

    def greeting(self):
        return web.Response(text=self._id, headers={"Guacamole-Tunnel-Token": self._id})

    def close(self):
        self._screen.close()

    async def answer(self, request):
        with contextlib.suppress(LaunchError):
            if request.query_string.startswith(f"read:{self._id}:"):
                return await self._read()
            if request.query_string == f"write:{self._id}":
                return await self._write(await request.text())
        return refusal(516, "No such tunnel.")

    async def _read(self):
        """The client asks for the next part while it is still reading this one."""
        async with self._reading:
            await asyncio.sleep(FRAME_SECONDS)
            before, self._picture = self._picture, await self._screen.capture()
            body = b""
            if self._picture != before:
                self._picture.save(png := io.BytesIO(), "PNG", compress_level=1)
                data = base64.b64encode(png.getvalue()).decode()
                body += _instruction("size", _DEFAULT_LAYER, *self._picture.size)
                body += _instruction("png", _OVER, _DEFAULT_LAYER, 0, 0, data)
            body += _instruction("sync", time.time_ns() // 1_000_000)
            return web.Response(body=body + b"0.;")

    async def _write(self, text):
        for instruction in text.split(";"):
            match re.findall(r"\d+\.([^,]*)", instruction):
                case ["mouse", x, y, buttons, *_]:
                    await self._screen.move(int(x), int(y), pressed=bool(int(buttons) & 1))
                case ["key", keysym, "1", *_]:
                    self._keys.append(int(keysym))
                    await self._screen.press(int(keysym))
        return web.Response()
