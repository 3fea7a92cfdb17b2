"""Sound and picture from a real guest to real Chromium, on loopback and over a slow relay."""

import asyncio
import contextlib

import aiohttp
import pytest

from tests.helpers.common import Server
from tests.helpers.slow_link import slow_link
from tests.helpers.visits import Visit
from tests.helpers.works import add_work, teach

pytestmark = pytest.mark.slow

HERTZ = 880
VARIANT = "snow.emulated.chromium-ruffle"
SNOW = f"""<canvas width="400" height="300"></canvas><script>
const pen = document.querySelector("canvas").getContext("2d"), snow = pen.createImageData(400, 300);
setInterval(() => {{
  snow.data.set(snow.data.map((_, at) => at % 4 == 3 ? 255 : Math.random() * 256));
  pen.putImageData(snow, 0, 0);
}}, 200);
const sound = new AudioContext(), tone = new OscillatorNode(sound, {{ frequency: {HERTZ} }});
tone.connect(new GainNode(sound, {{ gain: 0.3 }})).connect(sound.destination);
tone.start();
</script>"""
LISTEN = """
window.pitches = [];
const start = AudioBufferSourceNode.prototype.start;
AudioBufferSourceNode.prototype.start = function (when) {
  const wave = this.buffer.getChannelData(0);
  const rises = [...wave.keys()].filter((at) => wave[at - 1] < 0 && wave[at] >= 0);
  if (rises.length > 5) {
    pitches.push((rises.length - 1) * this.buffer.sampleRate / (rises.at(-1) - rises[0]));
  }
  start.call(this, when);
};"""


@pytest.fixture(scope="module")
def visit(copy_home, guests):
    with contextlib.closing(copy_home("probes: {every_minutes: 0}")) as home:
        teach(home, "chromium-ruffle")
        add_work(home, "snow", {"index.html": SNOW})
        with Server(home.path) as server, Visit(server, VARIANT) as visit:
            visit.until("ready")
            yield visit


async def watch(tab, visit, port):
    """Gives what the page's sockets receive, by their names."""
    received = {}

    def note(socket):
        frames = received.setdefault(socket.url.rpartition("/")[2], [])
        socket.on("framereceived", lambda f: frames.append(f if isinstance(f, str) else len(f)))

    tab.on("websocket", note)
    name, value = visit.headers["Cookie"].split("=")
    await tab.context.add_cookies([{"name": name, "value": value, "url": visit.server.url}])
    await tab.goto(f"http://127.0.0.1:{port}{visit.path.removeprefix('/api')}")
    await tab.click("#screen canvas", position={"x": 700, "y": 600})
    return received


@pytest.mark.parametrize("socket", ["opus", "sound"])
async def test_a_tone_keeps_its_pitch_as_opus_or_else_as_pcm(visit, tab, socket):
    await tab.add_init_script(LISTEN + "delete window.AudioDecoder;" * (socket == "sound"))
    received = await watch(tab, visit, visit.server.port)
    await tab.wait_for_function("() => pitches.length > 50")
    pitches = sorted(await tab.evaluate("pitches"))
    assert pitches[len(pitches) // 2] == pytest.approx(HERTZ, rel=0.01)
    assert received.keys() == {"screen", socket}
    if socket == "opus":
        assert sum(received["opus"]) / len(received["opus"]) < 960 * 4 / 10


async def test_on_a_slow_connection_the_viewer_asks_for_coarser_pictures(visit, tab):
    coarse = asyncio.Event()

    def note(sent):
        # VNC's SetEncodings, where -31 is quality 1.
        if sent[:1] == b"\2" and (-31).to_bytes(4, signed=True) in sent:
            coarse.set()

    tab.on("websocket", lambda socket: socket.on("framesent", note))
    async with slow_link(visit.server.port, 2e6, 0.04) as port, asyncio.timeout(90):
        await watch(tab, visit, port)
        await coarse.wait()


async def test_a_viewer_that_asks_for_no_fitting_gets_no_text_and_its_pings_answered(visit):
    async with (
        aiohttp.ClientSession() as client,
        client.ws_connect(
            f"{visit.server.url}{visit.path}/screen", headers=visit.headers, autoping=False
        ) as link,
        asyncio.timeout(15),
    ):
        assert (await link.receive_bytes()).startswith(b"RFB 003")
        await link.ping(b"there?")
        assert (await link.receive())[:2] == (aiohttp.WSMsgType.PONG, b"there?")
