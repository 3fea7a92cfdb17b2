"""A visitor's whole journey, in real Chromium, with really probed machines."""

import asyncio
import contextlib
import re
import shutil
import socket
import subprocess

import pytest
from playwright.async_api import expect

from gateway.support.shipped_files import shipped_folder
from tests.helpers.common import Server, gateway_json, require, wait_for
from tests.helpers.seeing import until_colour
from tests.helpers.works import PROSE, add_demo_work, add_work, page, picture, specimen, teach

LOW_SKY, RISING_SKY = (255, 204, 153), (255, 153, 102)


@pytest.fixture(scope="module")
def home(copy_home, guests):
    with contextlib.closing(copy_home()) as home:
        add_demo_work(home, "tide", title="Tide", live_url="http://127.0.0.1:9/tide/")
        gateway_json(home.path, "probe", "dillo", "--only", "fmt/96,fmt/3")
        yield home


@pytest.fixture(scope="module")
def server(home):
    with Server(home.path) as server:
        yield server


async def launch_dillo(tab):
    """The chooser shows one machine that works, and folds the others."""
    if not await (button := tab.get_by_text("Launch Dillo")).is_visible():
        await tab.click(".folded:has([data-machine=dillo]) > summary")
    await button.click()


async def follow_the_tide(tab):
    await tab.wait_for_selector(".variants")
    await launch_dillo(tab)
    canvas = tab.locator("#screen canvas")
    await canvas.click(position=await until_colour(canvas, LOW_SKY), delay=60)
    await until_colour(canvas, RISING_SKY)


async def test_from_the_collection_to_the_archived_and_the_emulated_work(server, tab):
    await tab.goto(server.url)
    await tab.click("text=Tide")
    await expect(tab.locator("[data-mode=live]")).to_contain_text("outside the archive")
    await expect(tab.locator("[data-machine=dillo] .light")).to_have_text("Works well")
    await expect(tab.locator(".is-best")).to_contain_text("In your browser")

    await tab.click("text=Open the work")
    await until_colour(tab.locator("iframe"), LOW_SKY)
    assert tab.url.startswith("http://tide.localhost:")
    await tab.click("text=Ways in")

    await follow_the_tide(tab)

    session = tab.url
    await tab.reload()
    await until_colour(tab.locator("#screen canvas"), RISING_SKY)
    assert tab.url == session

    # Dillo's own shortcut for its address bar shows that the keyboard works.
    await tab.locator("#screen canvas").focus()
    await tab.keyboard.press("Control+l")
    await tab.keyboard.type("http://tide.example/index.html\n", delay=15)
    await until_colour(tab.locator("#screen canvas"), LOW_SKY)

    async with tab.expect_download() as download:
        await tab.click("#screenshot")
    assert (await download.value).suggested_filename == "screenshot.png"
    await tab.click("#end")
    await expect(tab).to_have_url(f"{server.url}/works/tide")


async def test_the_visitors_own_browser_refines_the_light_for_that_visitor_only(
    server, home, browser, tab
):
    body = (
        PROSE + '<img src="a.webp"><img src="a.tif">'
        '<video src="a.webm"></video><audio controls src="a.ogg"></audio>'
    )
    files = {
        "a.webp": picture("WEBP"),
        "a.tif": picture("TIFF"),
        "a.webm": specimen("webm-vp8"),
        "a.ogg": specimen("ogg-vorbis"),
    }
    await asyncio.to_thread(add_work, home, "media", {"index.html": page(body), **files})
    # The default is wrong about Chromium both ways.
    await asyncio.to_thread(teach, home, "default", {"fmt/566", "fmt/573", "fmt/203"})
    await tab.goto(f"{server.url}/works/media")
    await expect(tab.locator("#own-browser")).to_contain_text("We tested your browser")
    await expect(tab.locator("[data-machine=default] .reasons")).to_have_text(
        "Does not work here: TIFF pictures."
    )

    plain = await (await browser.new_context(java_script_enabled=False)).new_page()
    await plain.goto(f"{server.url}/works/media")
    await expect(plain.locator("[data-machine=default] .reasons")).to_contain_text("WebP pictures")


async def test_the_viewer_warns_before_an_idle_end_and_offers_more_time(copy_home, guests, tab):
    with contextlib.closing(copy_home("sessions: {idle_seconds: 64}")) as home:
        await asyncio.to_thread(add_demo_work, home, "tide")
    with Server(home.path) as server:
        await tab.goto(f"{server.url}/variants/tide.emulated.dillo")
        await expect(tab.locator("#warning")).to_contain_text("Still there?")
        await expect(tab.locator("#warning")).to_be_visible()
        async with tab.expect_response(re.compile("/extend$")) as extended:
            await tab.click("#extend")
        assert (await (await extended.value).json())["idle_seconds_left"] > 60


@contextlib.contextmanager
def nginx(folder, listen, upstream):
    """Runs the example that ships, with only its names, ports and certificate changed."""
    require(shutil.which("nginx", path="/usr/sbin:/usr/bin"), "nginx is missing.")
    openssl = (
        "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -keyout key.pem -out chain.pem"
    )
    subprocess.run(openssl.split(), cwd=folder, check=True, capture_output=True, timeout=60)
    site = (shipped_folder("config") / "nginx.conf").read_text()
    site = site.replace("443", f"127.0.0.1:{listen}").replace("8000", str(upstream))
    site = re.sub(r"example\.(org|net)", r"\1.test", site).replace("/etc/ssl/gateway", str(folder))
    temporary = "".join(
        f"{kind}_temp_path {folder}/{kind};"
        for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/pid; events {{}} "
        f"http {{ access_log off; {temporary} {site} }}"
    )
    process = subprocess.Popen(["/usr/sbin/nginx", "-e", "stderr", "-c", folder / "nginx.conf"])
    try:
        wait_for(lambda: process.poll() is not None or (folder / "pid").exists())
        assert process.poll() is None
        yield
    finally:
        process.kill()
        process.wait(30)


async def test_behind_nginx_under_https_and_a_prefix(copy_home, guests, tab, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    public = f"https://art.org.test:{port}/gateway"
    config = f"public_url: {public}\nreplay_domain: replay.net.test\ntrusted_proxies: [127.0.0.1]"
    with contextlib.closing(copy_home(config)) as home:
        await asyncio.to_thread(add_demo_work, home, "tide", title="Tide")
    asked, failed = [], []
    tab.on("request", lambda request: asked.append(request.url))
    tab.on("response", lambda answer: answer.status >= 400 and failed.append(answer.url))
    with Server(home.path) as server, nginx(tmp_path, port, server.port):
        for path in ("/machines", "/staff", ""):
            await tab.goto(public + path)
        await tab.click("text=Tide")
        await tab.click("text=Open the work")
        await until_colour(tab.locator("iframe"), LOW_SKY)
        await tab.click("text=Ways in")
        await follow_the_tide(tab)
        [cookie] = await tab.context.cookies()
    assert (cookie["name"], cookie["secure"]) == ("__Host-gateway_visitor", True)
    assert [url for url in failed if "favicon" not in url] == []
    own = (public, f"https://tide.replay.net.test:{port}/", "data:", "blob:")
    assert [url for url in asked if not url.startswith(own)] == []


async def test_a_phone_can_type_paste_and_zoom(server, browser):
    phone = await browser.new_context(
        viewport={"width": 390, "height": 800}, has_touch=True, is_mobile=True
    )
    tab = await phone.new_page()
    await tab.goto(f"{server.url}/variants/tide.emulated.dillo")
    canvas = tab.locator("#screen canvas")
    await until_colour(canvas, LOW_SKY)

    async def select_the_address():
        await canvas.focus()
        await tab.keyboard.press("Control+l")

    await select_the_address()
    await tab.tap("#keyboard")
    await tab.keyboard.insert_text("http://tide.example/rising.html\n")
    await until_colour(canvas, RISING_SKY)

    await select_the_address()
    await tab.keyboard.press("Control+c")
    await tab.tap("button:text-is('Clipboard')")
    await expect(tab.locator("#clipboard")).to_have_value(
        "http://tide.example/rising.html", timeout=60_000
    )

    assert (await canvas.bounding_box())["width"] == pytest.approx(390, abs=1)
    await tab.tap("#zoom")
    await expect(tab.locator("#zoom")).to_have_text("Fit to window")
    await tab.tap("#end")


async def test_a_machines_sound_plays_in_the_visitors_browser(server, home, tab):
    await asyncio.to_thread(add_demo_work, home, "lighthouse")
    await tab.add_init_script(
        """const start = AudioBufferSourceNode.prototype.start;
        AudioBufferSourceNode.prototype.start = function (when) {
            if (Math.max(...this.buffer.getChannelData(0)) > 0.005) document.body.dataset.heard = 1;
            start.call(this, when);
        };"""
    )
    await tab.goto(f"{server.url}/variants/lighthouse.emulated.webkit-2016")
    await tab.click("#screen canvas", position={"x": 20, "y": 600})
    await expect(tab.locator("#sound")).to_have_text("Sound is on")
    await expect(tab.locator("body")).to_have_attribute("data-heard", "1")
    await tab.click("#end")
