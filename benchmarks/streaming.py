"""An animated work with sound, over a connection of 5 Mbit/s with a round trip of 80 ms.

The work pans a photograph of the corpus at 30 frames a second, 640 by 400, and plays a chord with
noise. Each frame shows the time at which it was drawn, as a row of black and white cells, and a
last cell that any key turns over. One guest, Chromium, is watched in turn through the gateway's
viewer on loopback, through the same over the relay, and through Debian's noVNC and websockify over
the relay. noVNC has no sound to carry.

A frame counts when the viewer's canvas shows a new time. Its age is how long ago that was. A gap
is any sound that does not begin where the last one ended, begins late, or is dropped. The relay
has one queue of 0.4 s for all connections, and loses no packets.
"""

import asyncio
import random
import shutil
import statistics
from dataclasses import dataclass
from pathlib import Path

from benchmarks.rows import CORPUS, Cost, Row
from benchmarks.viewing import (
    NOVNC_PAGE,
    launched,
    new_tab,
    screen_socket_of,
    server_on,
    stock_novnc,
    visitors_browser,
)
from gateway.ingest.adding import WorkDetails, ingest
from gateway.startup.opening import open_home
from tests.helpers.slow_link import slow_link
from tests.helpers.works import teach

BITS_PER_SECOND, ROUND_TRIP_MS = 5e6, 80
SETTLE_SECONDS, WATCH_SECONDS = 5, 45
WORK, MACHINE = "pan", "chromium-ruffle"
PHOTOGRAPH = CORPUS / "sites" / "mint-for-acme-1997" / "objects" / "2_4.jpg"
BITS, CELL, CELLS_AT = 16, 32, 110

_PAGE = f"""<body style="margin: 0"><canvas width="640" height="448"></canvas><script>
const pen = document.querySelector("canvas").getContext("2d"), photograph = new Image();
let turned = 0;
onkeydown = () => turned ^= 1;
photograph.onload = () => setInterval(() => {{
  const now = Date.now(), cells = Math.floor(now / 4) % 2 ** {BITS} + turned * 2 ** {BITS};
  pen.drawImage(photograph, Math.sin(now / 900) * 80 - 80, Math.cos(now / 700) * 60 - 60, 800, 600);
  for (let at = 0; at < 20; at++) {{
    pen.fillStyle = cells >> at & 1 ? "#fff" : "#000";
    pen.fillRect(at * {CELL}, 0, {CELL}, 48);
  }}
}}, 1000 / 30);
photograph.src = "photograph.jpg";
const sound = new AudioContext(), buffer = sound.createBuffer(2, 2 * 48000, 48000);
for (const side of [0, 1]) buffer.copyToChannel(buffer.getChannelData(side).map((_, at) =>
  Math.random() / 20 + [220, 277, 330 + side].reduce((sum, hertz) =>
    sum + Math.sin(at * hertz * Math.PI / 24000) / 8, 0)), side);
const chord = new AudioBufferSourceNode(sound, {{ buffer, loop: true }});
chord.connect(sound.destination);
chord.start();
</script>"""

_WATCH = f"""
window.reset = () => window.seen = {{ ages: [], keys: [], gaps: 0, soundBytes: 0, sounds: 0 }};
reset();
let drawn, turned, pressed, soundEnds;
addEventListener("keydown", (event) => pressed = event.timeStamp, true);
const draw = CanvasRenderingContext2D.prototype.drawImage;
CanvasRenderingContext2D.prototype.drawImage = function (...rest) {{
  draw.apply(this, rest);
  if (!this.canvas.isConnected) return;
  const {{ data }} = this.getImageData(0, {CELLS_AT}, {(BITS + 1) * CELL}, 1);
  let cells = 0;
  for (let at = 0; at <= {BITS}; at++) cells |= (data[(at + 0.5) * {CELL} * 4] > 127) << at;
  const time = cells % 2 ** {BITS};
  if (time !== drawn) seen.ages.push((Date.now() / 4 - time) % 2 ** {BITS} * 4);
  if (cells >> {BITS} !== turned && pressed) {{
    seen.keys.push(performance.now() - pressed);
    pressed = 0;
    window.answered?.();
  }}
  [drawn, turned] = [time, cells >> {BITS}];
}};
const start = AudioBufferSourceNode.prototype.start;
AudioBufferSourceNode.prototype.start = function (when) {{
  seen.gaps += Math.abs(when - soundEnds) > 1e-4 || when < this.context.currentTime;
  soundEnds = when + this.buffer.duration;
  seen.sounds += this.buffer.duration;
  start.call(this, when);
}};
window.WebSocket = new Proxy(WebSocket, {{ construct(Real, given) {{
  const socket = new Real(...given);
  if (/(opus|sound)$/.test(given[0])) {{
    socket.addEventListener("message", ({{ data }}) => seen.soundBytes += data.byteLength);
  }}
  return socket;
}} }});
"""
_PCM_KILOBITS = """async (url) => {
  const socket = Object.assign(new WebSocket(url), { binaryType: "arraybuffer" });
  await new Promise((resolve) => socket.onmessage = resolve);
  let bytes = 0;
  socket.onmessage = ({ data }) => bytes += data.byteLength;
  await new Promise((resolve) => setTimeout(resolve, 5000));
  socket.close();
  return bytes * 8 / 5000;
}"""


@dataclass(frozen=True)
class _Seen:
    frames_per_second: float
    early_age: float
    late_age: float
    key_ms: float
    gaps: int
    heard_share: float
    sound_kilobits: float


async def _watch(tab, url: str) -> _Seen:
    await tab.goto(url)
    await tab.wait_for_function("() => seen.ages.length > 5")
    await tab.locator("canvas").first.click(position={"x": 800, "y": 600})
    await asyncio.sleep(SETTLE_SECONDS)
    await tab.evaluate("reset()")
    pauses, clock = random.Random(1), asyncio.get_running_loop().time
    started = clock()
    while clock() - started < WATCH_SECONDS:
        await asyncio.sleep(pauses.uniform(0.3, 0.6))
        await tab.evaluate("void (window.answer = new Promise((r) => window.answered = r))")
        await tab.keyboard.press("x")
        async with asyncio.timeout(30):
            await tab.evaluate("answer")
    seen, seconds = await tab.evaluate("seen"), clock() - started
    ages, third = seen["ages"], len(seen["ages"]) // 3
    return _Seen(
        len(ages) / seconds,
        *map(statistics.median, (ages[:third], ages[-third:], seen["keys"])),
        seen["gaps"],
        seen["sounds"] / seconds,
        seen["soundBytes"] * 8 / 1000 / seconds,
    )


def _rows(near: _Seen, far: _Seen, peer: _Seen, pcm_kilobits: float) -> list[Row | Cost]:
    link = "over 5 Mbit/s and 80 ms"
    return [
        Row(
            f"An animation, {link}",
            "stock noVNC",
            *(far.frames_per_second, peer.frames_per_second, "frames/s", 2),
            at_least=True,
        ),
        Row(
            f"Key press to changed pixels in it, {link}",
            "the same on loopback, plus one round trip",
            *(far.key_ms, near.key_ms + ROUND_TRIP_MS, "ms", 1),
            at_least=False,
        ),
        Row(
            "The same key press",
            "stock noVNC",
            *(far.key_ms, peer.key_ms, "ms", 1),
            at_least=False,
        ),
        Row(
            f"Age of its picture in the last third of {WATCH_SECONDS} s",
            "the first third",
            *(far.late_age, far.early_age, "ms", 1.1),
            at_least=False,
        ),
        Row(
            "Its sound",
            "the socket for PCM",
            *(far.sound_kilobits, pcm_kilobits, "kbit/s", 0.1),
            at_least=False,
        ),
        Cost(f"Gaps in {WATCH_SECONDS} s of its sound, {link}", far.gaps, "gaps"),
        Cost("The share of that time that had sound", 100 * far.heard_share, "%"),
        Cost("The same animation on loopback", near.frames_per_second, "frames/s"),
    ]


async def _measure(folder: Path) -> list[Row | Cost]:
    (source := folder / WORK).mkdir()
    (source / "index.html").write_text(_PAGE)
    shutil.copy(PHOTOGRAPH, source / "photograph.jpg")
    with open_home(folder / "home") as home:
        teach(home, MACHINE)
        ingest(home, [source], WORK, WorkDetails())
    connection = (BITS_PER_SECOND, ROUND_TRIP_MS / 1000)
    with server_on(folder, "served", {}) as server:
        async with (
            visitors_browser() as browser,
            new_tab(browser, _WATCH) as tab,
            launched(tab, server.url, WORK, MACHINE),
        ):
            viewer = tab.url
            near = await _watch(tab, viewer)
            sound = viewer.replace("http", "ws", 1).replace("/sessions/", "/api/sessions/")
            pcm_kilobits = await tab.evaluate(_PCM_KILOBITS, f"{sound}/sound")
            async with slow_link(server.port, *connection) as port:
                far = await _watch(tab, viewer.replace(f":{server.port}/", f":{port}/"))
            async with (
                stock_novnc(screen_socket_of(server)) as direct,
                slow_link(direct, *connection) as port,
            ):
                present = asyncio.create_task(_stay_present(tab, sound.replace("ws", "http", 1)))
                peer = await _watch(tab, f"http://127.0.0.1:{port}/{NOVNC_PAGE}")
                present.cancel()
    return _rows(near, far, peer, pcm_kilobits)


async def _stay_present(tab, session: str) -> None:
    """The gateway ends a session whose page has gone."""
    while True:
        await tab.request.get(session)
        await asyncio.sleep(10)


def measure(folder: Path) -> list[Row | Cost]:
    return asyncio.run(_measure(folder))
