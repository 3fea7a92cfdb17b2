"""A small work for every runtime to show, and ways to look at what a guest does with it."""

import asyncio
import math
import struct
from pathlib import Path

import numpy as np

from gateway.replay.proxy import ProxyResponse
from gateway.runtimes.contract import SOUND_RATE

URL = "http://work.test/~artist/index.html?room=1"
RED, GREEN = (255, 0, 0), (0, 255, 0)
TONE_HERTZ = 880
PATIENCE_SECONDS = 90

# It tries its proxy too, so that a way of trying that never works cannot pass for confinement.
_ERRAND = """#!/bin/sh
get() { printf 'GET %s\\r\\n' "$1" | socat -t 600 - "TCP:$PROXY,shut-none"; }
reached=
for address in "$PROXY" TARGETS; do
    if socat -u /dev/null "TCP:$address,connect-timeout=1" 2>/dev/null; then
        reached="$reached,$address"
    fi
done
# A default route must lead to nobody: no machine may answer for the router's address.
router=$(awk '$2 == "00000000" { print $3 }' /proc/net/route |
    sed -E 's/(..)(..)(..)(..)/0x\\4 0x\\3 0x\\2 0x\\1/')
if [ -n "$router" ]; then
    router=$(printf %d.%d.%d.%d $router)
    socat -u /dev/null "TCP:$router:9,connect-timeout=1" 2>/dev/null
    router=$(awk -v address="$router" '$1 == address && $3 != "0x0" { print $1 }' /proc/net/arp)
fi
echo written >/written 2>/dev/null
self="day=$(date -u +%Y%m%d)&user=$(id -u)&wrote=$(cat /written)"
get "http://errand.test/report?reached=${reached#,}&proxy=$PROXY&router=$router&$self"
get http://errand.test/tone >/tmp/tone
if [ -n "${PULSE_SERVER:-}" ]; then pacat </tmp/tone; else aplay -q -f cd /tmp/tone; fi
"""


class Work:
    """A red page that links to a green one. `targets` are addresses for the guest to try."""

    def __init__(self, targets=()):
        self.asked = []
        self.report = None
        self.may_play = asyncio.Event()
        self._errand = _ERRAND.replace("TARGETS", " ".join(targets))

    async def respond(self, request):
        self.asked.append(url := request.url)
        if url == "http://errand.test/":
            return ProxyResponse(200, "text/plain", self._errand.encode())
        if url.startswith("http://errand.test/report?"):
            self.report = dict(pair.split("=") for pair in url.partition("?")[2].split("&"))
        if url == "http://errand.test/tone":
            await self.may_play.wait()
            return ProxyResponse(200, "audio/l16", _tone(seconds=4))
        if url not in (URL, "http://work.test/next.html"):
            return ProxyResponse(404)
        colour = bytes(RED if url == URL else GREEN).hex()
        link = f'<a href="/next.html">{"<br>".join(["i" * 400] * 60)}</a>'
        page = f'<html><body bgcolor="#{colour}"><h1>{link}</h1></body></html>'
        return ProxyResponse(200, "text/html", page.encode())


def _tone(seconds):
    step = 2 * math.pi * TONE_HERTZ / SOUND_RATE
    samples = (int(12000 * math.sin(step * number)) for number in range(SOUND_RATE))
    return b"".join(struct.pack("<hh", sample, sample) for sample in samples) * seconds


async def eventually(condition):
    async with asyncio.timeout(PATIENCE_SECONDS):
        while not (result := condition()):  # noqa: ASYNC110
            await asyncio.sleep(0.05)
    return result


def _share_of(colour, picture):
    return (np.abs(np.asarray(picture).astype(int) - colour) < 16).all(axis=2).mean()


async def until_shown(screen, colour, *, clicking=False):
    async with asyncio.timeout(PATIENCE_SECONDS):
        while _share_of(colour, await screen.capture()) < 0.15:
            if clicking:
                await screen.click(200, 300)
            await asyncio.sleep(0.25)


async def pitch_heard(reader):
    """Of the first quarter of a second that is loud throughout."""
    async with asyncio.timeout(PATIENCE_SECONDS):
        while True:
            left = np.frombuffer(await reader.readexactly(SOUND_RATE), "<i2")[::2].astype(float)
            if np.abs(left).reshape(25, -1).max(axis=1).min() > 1000:
                return int(np.abs(np.fft.rfft(left)).argmax()) * 4


def processes():
    """The parent of each living process."""
    parents = {}
    for path in Path("/proc").glob("[0-9]*/stat"):
        try:
            state, parent = path.read_bytes().rpartition(b")")[2].split()[:2]
        except (OSError, ValueError):
            continue
        if state != b"Z":
            parents[int(path.parent.name)] = int(parent)
    return parents


def descendants(root):
    parents, found = processes(), {root}
    while more := {child for child, parent in parents.items() if parent in found} - found:
        found |= more
    return found - {root}
