"""A PC that the project builds from Debian's packages, emulated in real Chromium."""

import asyncio
import contextlib
import gzip
import html
import json
import re
import shutil
from pathlib import Path

import pytest
from playwright.async_api import expect

from gateway.catalogue.machine_spec import MachineSpec, read_machine_file
from gateway.catalogue.machines import MachineState
from gateway.machines.registering import register, set_state
from gateway.runtimes.registry import obstacle
from gateway.runtimes.v86.image import PART_BYTES, Image
from gateway.runtimes.web_safety import check_safe_from_web
from gateway.support.errors import InputError
from gateway.support.shipped_files import shipped_folder
from gateway.web.app import create_app
from tests.helpers.common import Server, gateway, gateway_json, require
from tests.helpers.seeing import places_of, until_colour
from tests.helpers.works import PROSE, add_work, page, picture, teach, variant
from tests.runtimes.debian_base import cached, require_tools, run

SAMPLE = shipped_folder("machines") / "v86"
SAND, SEA, GRASS = (255, 204, 153), (0, 102, 204), (0, 153, 51)
VARIANT = "beach.emulated.dillo-pc"


def coloured(colour, body):
    return f'<html><body bgcolor="#{bytes(colour).hex()}">{body}</body></html>'


BEACH = {
    "index.html": coloured(SAND, f'{PROSE}<a href="sea.html"><img src="sea.gif"></a>'),
    "sea.gif": picture("GIF", SEA),
    "sea.html": coloured(SEA, PROSE),
    "grass.html": coloured(GRASS, PROSE),
}


@pytest.fixture(scope="module")
def served(copy_home, guests, tmp_path_factory):
    """As staff would do it, by docs/v86.md."""
    require_tools("mmdebstrap")
    recipe = [path.read_bytes() for path in sorted(SAMPLE.iterdir()) if path.suffix != ".yaml"]
    disk = cached("dillo-pc.img", recipe, lambda path: run(SAMPLE / "build-image", path))
    folder = tmp_path_factory.mktemp("pc")
    (folder / "dillo-pc.img").symlink_to(disk)
    definition = shutil.copy(SAMPLE / "dillo-pc.yaml", folder)
    with contextlib.closing(copy_home("probes: {every_minutes: 0}")) as home:
        refusal = gateway(home.path, "machine", "add", definition, check=False)
        assert refusal.returncode == 2 and "may_distribute: true" in refusal.stderr
        text = (SAMPLE / "dillo-pc.yaml").read_text().replace("bute: false", "bute: true")
        (folder / "dillo-pc.yaml").write_text(text)
        gateway(home.path, "machine", "add", definition)
        probe = gateway_json(home.path, "probe", "dillo-pc", "--only", "fmt/96,fmt/3")
        gateway(home.path, "machine", "publish", "dillo-pc")
        add_work(home, "beach", BEACH, title="Beach")
        with Server(home.path) as server:
            yield home, server, probe, read_machine_file(folder / "dillo-pc.yaml")


@pytest.mark.slow
def test_it_is_saved_probed_and_rehearsed_like_any_machine(served):
    home, _, probe, machine = served
    (ways,) = (each["ways"] for each in probe["results"] if each["puid"] == "fmt/3")
    assert (ways["img"], ways["embed"]) == ("supported", "unsupported")
    assert Image.of(machine).state_path.is_file()
    gateway(home.path, "rehearse", "beach", "--machine", "dillo-pc", "--quick")
    shown = variant(home, VARIANT)
    assert (shown["stoplight"], shown["evidence"]) == ("green", "watched"), shown["reasons"]


async def test_a_visitor_runs_it_with_mouse_and_keys_and_takes_no_session(served, tab):
    _, server, _, _ = served
    asked = []
    tab.on("request", lambda request: asked.append(request.url))
    await tab.goto(f"{server.url}/works/beach")
    await tab.evaluate("document.querySelectorAll('details').forEach((each) => each.open = true)")
    await tab.click("text=Launch Dillo on a small PC")
    canvas = tab.locator("#screen canvas")
    await expect(tab.locator("#viewer")).to_have_attribute("data-state", "ready")
    await until_colour(canvas, SAND)
    await tab.click("#zoom")  # a click must also land on a screen that is scaled
    await canvas.click(position=await until_colour(canvas, SEA), delay=100)
    await until_gone(canvas, SAND)

    await tab.keyboard.press("Control+l")
    await tab.keyboard.type("beach.example/grass.html\n", delay=30)
    await until_colour(canvas, GRASS)

    assert any("/state?" in url for url in asked)
    assert all(url.startswith((server.url, "blob:", "data:")) for url in asked)
    assert not [url for url in asked if "/sessions" in url]
    parts = {url for url in asked if "/disk-" in url}
    assert len(parts) * PART_BYTES < 16 << 20
    refusal = server.request("POST", "/api/sessions", {"variant": VARIANT})
    assert (refusal.status, "access_url" in refusal.text) == (400, True)


async def until_gone(canvas, colour):
    async with asyncio.timeout(90):
        while len(places_of(await canvas.screenshot(), colour)) > 1000:  # noqa: ASYNC110
            await asyncio.sleep(0.2)


@pytest.fixture
def blank_pc(home, tmp_path):
    """Its disk boots nothing, and ends in the middle of a part."""
    (disk := tmp_path / "blank.img").write_bytes(b"\1" * PART_BYTES + b"\2" * 512)
    spec = MachineSpec(id="pc", name="PC", runtime="v86", disk=str(disk), may_distribute=True)
    require(not (reason := obstacle(spec)), reason)
    register(home, spec)
    teach(home, "pc")
    set_state(home, "pc", MachineState.PUBLISHED)
    add_work(home, "one", {"index.html": page("The first work")})
    add_work(home, "two", {"index.html": page("The second work")})
    return spec


async def settings_of(client, variant_id):
    text = await (await client.get(f"/variants/{variant_id}")).text()
    return json.loads(html.unescape(re.search("data-settings='(.*?)'", text)[1]))


@pytest.mark.slow
async def test_its_disk_goes_out_in_ranges_only_while_it_is_published(
    home, blank_pc, aiohttp_client
):
    client = await aiohttp_client(create_app(home))
    files = "/pcs/" + (await settings_of(client, "one.emulated.pc"))["files"].partition("/pcs/")[2]
    last = f"{files}/disk-{PART_BYTES}-{2 * PART_BYTES}.img"
    answer = await client.get(last, auto_decompress=False)
    assert gzip.decompress(await answer.read()) == b"\2" * 512 + bytes(PART_BYTES - 512)
    assert "immutable" in answer.headers["Cache-Control"]
    for name in (f"disk-0-{2 * PART_BYTES}.img", f"disk-1-{PART_BYTES + 1}.img", "..%2Fblank.img"):
        assert (await client.get(f"{files}/{name}")).status == 404
    assert (await client.get(last.replace("/pc/", "/dillo/"))).status == 404

    set_state(home, "pc", MachineState.DRAFT)
    assert (await client.get(last)).status == 404
    set_state(home, "pc", MachineState.PUBLISHED)
    Path(blank_pc.disk).write_bytes(bytes(512))  # noqa: ASYNC240
    assert "has changed" in await (await client.get(last)).text()


@pytest.mark.slow
async def test_its_proxy_holds_one_work(home, blank_pc, aiohttp_client):
    client = await aiohttp_client(create_app(home))

    async def ask(line, variant_id="one.emulated.pc"):
        answer = await client.post(f"/variants/{variant_id}/proxy", data=f"{line}\r\n\r\n")
        assert answer.content_type != "text/html" or answer.status == 404
        return await answer.text() if answer.ok else answer.status

    async def entry(variant_id):
        said = await ask("GET http://start.gateway.test/ HTTP/1.0", variant_id)
        return re.search(r"Location: (\S+)", said)[1]

    assert "The first work" in await ask(f"GET {await entry('one.emulated.pc')} HTTP/1.0")
    for other in (await entry("two.emulated.pc"), client.make_url("/healthz")):
        assert (await ask(f"GET {other} HTTP/1.0")).startswith("HTTP/1.0 404")
    assert (await ask("CONNECT work.test:443 HTTP/1.0")).startswith("HTTP/1.0 501")
    assert await ask("GET http://start.gateway.test/ HTTP/1.0", "one.emulated.dillo") == 404


_KNOCK = """async ([settings, places]) => {
  const { Pc } = await import("/static/pc/machine.js");
  const pc = new Pc(document.createElement("div"), settings, {});
  await pc.start();
  let flags;
  pc.emulator.emulator_bus.register("net0-receive", (frame) => flags = frame[47]);
  return places.map(([address, port]) => {
    const frame = new Uint8Array(54), view = new DataView(frame.buffer);
    frame.set([8, 0, 0x45, 0, 0, 40, 0, 0, 0, 0, 64, 6, 0, 0, 10, 0, 2, 15], 12);
    frame.set(address.split("."), 30);
    view.setUint16(34, 4000), view.setUint16(36, port), view.setUint16(46, 0x5002);
    pc.emulator.emulator_bus.send("net0-send", frame);
    return flags & 4 ? "refused" : "accepted";
  });
}"""


async def test_its_network_accepts_connections_to_the_proxy_alone(
    home, blank_pc, aiohttp_client, tab
):
    client = await aiohttp_client(create_app(home))
    await tab.goto(str(client.make_url("/variants/one.emulated.pc")))
    # These are packets on the emulated card, and go no further than the page.
    places = [["10.0.2.100", 8080], ["10.0.2.100", 80], ["10.0.2.2", 80], ["10.0.2.2", 8080]]
    answers = await tab.evaluate(_KNOCK, [await settings_of(client, "one.emulated.pc"), places])
    assert answers == ["accepted", "refused", "refused", "refused"]


# Sets the timer to 1,193,182 / 1,356 = 880 Hz, connects the speaker to it, and halts.
_BEEPING_SECTOR = bytes.fromhex("b0b6 e643 b84c05 e642 88e0 e642 e461 0c03 e661 f4 ebfd")
_LISTEN = """
const connect = AudioNode.prototype.connect;
AudioNode.prototype.connect = function (target, ...rest) {
  if (target === this.context.destination) {
    connect.call(this, window.ear = new AnalyserNode(this.context, { fftSize: 8192 }));
  }
  return connect.call(this, target, ...rest);
};
window.pitch = () => {
  const levels = new Uint8Array(4096);
  window.ear?.getByteFrequencyData(levels);
  const loudest = levels.indexOf(Math.max(...levels));
  return loudest && loudest * ear.context.sampleRate / 8192;
};"""


async def test_with_no_state_it_boots_in_sight_and_is_heard(home, blank_pc, aiohttp_client, tab):
    Path(blank_pc.disk).write_bytes(  # noqa: ASYNC240
        (_BEEPING_SECTOR.ljust(510, b"\0") + b"\x55\xaa").ljust(1 << 20, b"\0")
    )
    client = await aiohttp_client(create_app(home))
    await tab.add_init_script(_LISTEN)
    await tab.goto(str(client.make_url("/variants/one.emulated.pc")))
    await tab.click("#screen canvas")
    await expect(tab.locator("#sound")).to_have_text("Sound is on")
    await tab.wait_for_function("() => Math.abs(pitch() - 880) < 20")
    await tab.click("#sound")
    await expect(tab.locator("#sound")).to_have_text("Sound is off")


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"may_distribute": False}, "every visitor gets a copy"),
        ({"memory_mb": 100}, "one of 16, 32"),
        ({"hardware": {"cpu": "486"}}, "no effect"),
        ({"runtime": "qemu"}, "may_distribute: has no effect"),
    ],
)
def test_a_definition_that_cannot_work_is_refused(keys, said):
    with pytest.raises(ValueError, match=said):
        MachineSpec(
            **{"id": "pc", "name": "PC", "runtime": "v86", "disk": "a", "may_distribute": True}
            | keys
        )


def test_a_disk_in_another_format_is_refused_with_the_way_to_convert_it(home):
    (home.path / "disks").mkdir(exist_ok=True)
    (home.path / "disks" / "a.qcow2").write_bytes(b"QFI\xfb\0\0\0\2".ljust(512, b"\0"))
    spec = MachineSpec(id="pc", name="PC", runtime="v86", disk="a.qcow2", may_distribute=True)
    with pytest.raises(InputError, match="convert -O raw"):
        check_safe_from_web(spec, home.path)
