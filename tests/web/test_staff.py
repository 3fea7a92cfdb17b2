import asyncio
import contextlib
import re
from urllib.parse import urlencode

import pytest
from playwright.async_api import expect

from gateway.catalogue.machine_spec import MachineSpec
from gateway.catalogue.machines import MachineState
from gateway.machines.registering import register
from gateway.staff import accounts
from tests.helpers.common import Server, gateway, gateway_json
from tests.helpers.seeing import until_colour
from tests.helpers.works import add_work, light, page, picture, teach

PASSWORD = "correct horse battery"
FORM = {"Content-Type": "application/x-www-form-urlencoded"}
HOSTILE = '"><script>alert(1)</script>'


@pytest.fixture(scope="module")
def home(copy_home):
    with contextlib.closing(copy_home("trusted_proxies: [127.0.0.1]")) as home:
        gateway(home.path, "staff", "add", "ada", input=PASSWORD + "\n")
        add_work(
            home,
            "w",
            {"index.html": page('<embed src="x">'), "x": bytes(range(256))},
            title=HOSTILE,
            artist=HOSTILE,
        )
        yield home


@pytest.fixture(scope="module")
def server(home):
    with Server(home.path) as server:
        yield server


def log_in(server, name="ada", password=PASSWORD, address="198.51.100.1"):
    body = urlencode({"name": name, "password": password})
    return server.request("POST", "/staff/login", body, FORM | {"X-Forwarded-For": address})


async def log_in_with(tab, server):
    await tab.goto(f"{server.url}/staff")
    await tab.fill("[name=name]", "ada")
    await tab.fill("[name=password]", PASSWORD)
    await tab.click("button:text('Log in')")


STAFF_PAGES = [
    *("/staff", "/staff/machines", "/staff/add", "/staff/accounts", "/staff/works/w/preview"),
    *("/staff/register", "/staff/machines/dillo", "/staff/works", "/staff/works/w"),
    *("/staff/variants/w.archived.default", "/staff/worklist", "/staff/forecast?without=fmt/96"),
]


def test_staff_pages_need_a_login_and_every_page_keeps_text_as_text(server):
    cookie = log_in(server).cookie
    for path in STAFF_PAGES:
        assert server.get(path).headers["Location"] == f"{server.url}/staff/login"
    for path in [*STAFF_PAGES, "/", "/works/w", "/?" + urlencode({"q": HOSTILE})]:
        answer = server.get(path, Cookie=cookie)
        assert (answer.status, "<script>alert" in answer.text) == (200, False), path


def test_a_form_needs_its_token_and_a_login_ends(server):
    headers = FORM | {"Cookie": log_in(server).cookie}
    csrf = re.search(r'name="csrf" value="([^"]+)"', server.get("/staff", **headers).text)[1]
    assert server.request("POST", "/staff/machines/dillo", "state=retired", headers).status == 403
    foreign = headers | {"Origin": f"http://w.localhost:{server.port}"}
    assert server.request("POST", "/staff/logout", f"csrf={csrf}", foreign).status == 403
    assert server.request("POST", "/staff/logout", f"csrf={csrf}", headers).status == 303
    assert server.get("/staff", **headers).status == 303


def test_guessing_is_throttled_by_address(server):
    guesses = [
        log_in(server, name, "wrong", "198.51.100.2").status for name in ["ada", "admin"] * 5
    ]
    assert guesses == [403] * 10
    assert log_in(server, address="198.51.100.2").status == 429
    assert log_in(server, address="203.0.113.9, 198.51.100.2").status == 429
    assert log_in(server).status == 303


def test_passwords_are_long_hashed_and_changing_one_logs_out(server, home):
    assert gateway(home.path, "staff", "add", "bo", input="short\n", check=False).returncode == 2
    accounts.set_password(home, "bo", PASSWORD)
    cookie = log_in(server, "bo").cookie
    accounts.set_password(home, "bo", PASSWORD * 2)
    assert server.get("/staff", Cookie=cookie).status == 303
    stored = b"".join(path.read_bytes() for path in home.path.glob("catalog.sqlite3*"))
    assert b"$argon2id$" in stored
    assert PASSWORD.encode() not in stored


@pytest.fixture(scope="module")
def tokens(home):
    made = {
        scope: gateway_json(home.path, "token", "add", scope, "--scope", scope)
        for scope in ("probe", "machines")
    }
    return {scope: {"Authorization": f"Bearer {each['token']}"} for scope, each in made.items()}


@pytest.mark.parametrize(
    "keys",
    [
        {"runtime": "sandbox", "command": ["touch", "/tmp/x"]},
        {"runtime": "qemu", "disk": "/etc/passwd"},
        {"runtime": "qemu", "disk": "../catalog.sqlite3"},
        {
            "runtime": "eaas",
            "server": "http://127.0.0.1:9",
            "environment": "e",
            "user": "u",
            "password_env": "HOME",
        },
        {"runtime": "docker", "image": "x", "volumes": ["/:/host"]},
    ],
)
def test_the_api_is_no_way_onto_the_host(server, tokens, keys):
    definition = {"id": "bad", "name": "Bad", **keys}
    assert server.request("POST", "/api/machines", definition, tokens["probe"]).status == 403
    assert server.request("POST", "/api/machines", definition, tokens["machines"]).status == 400
    assert server.get("/api/machines/bad", **tokens["machines"]).status == 404


def test_a_sandbox_machine_can_be_described_but_not_reprogrammed(server, home, tokens):
    definition = {"id": "shell", "name": "Shell", "runtime": "sandbox", "command": ["dillo"]}
    register(home, MachineSpec(**definition))
    teach(home, "shell")

    def put(**changes):
        return server.request(
            "PUT", "/api/machines/shell", definition | changes, tokens["machines"]
        )

    assert put(name="Renamed").json["name"] == "Renamed"
    assert put(command=["sh"]).status == put(env={"A": "b"}).status == 400


def test_visitors_get_a_machine_only_while_it_is_published(server, home, tokens, guests):
    register(home, MachineSpec(id="new", name="New", runtime="sandbox", command=["dillo"]))

    def offered():
        launch = server.get("/variants/w.emulated.new").status == 200
        assert (
            launch
            == bool(server.variant("w.emulated.new"))
            == (">New<" in server.get("/machines").text)
        )
        return launch

    def put(state):
        return server.request(
            "PUT", "/api/machines/new/state", {"state": state}, tokens["machines"]
        )

    assert (put("published").status, offered()) == (400, False)
    teach(home, "new")
    assert server.request("POST", "/api/sessions", {"variant": "w.emulated.new"}).status == 404
    for state in MachineState:
        assert (put(state).status, offered()) == (200, state == "published")


async def test_a_curator_sees_the_light_change_before_saving(server, home, tab):
    await log_in_with(tab, server)
    url = f"{server.url}/staff/variants/w.archived.default"
    rival = await tab.context.new_page()
    for each in (tab, rival):
        await each.goto(url)
    await tab.select_option("[name='support UNKNOWN']", "True")
    await expect(tab.locator("#outcome .light")).to_have_text("Works well")
    assert light(home, "w.archived.default") == "yellow"
    await tab.fill("[name=why]", "Seen to work")
    await tab.click("button:text('Save')")
    await expect(tab.locator("#lights")).to_contain_text("ada: Seen to work")
    assert light(home, "w.archived.default") == "green"

    await rival.select_option("[name='plugin Java importance']", "essential")
    await rival.fill("[name=why]", "It is an applet")
    await rival.click("button:text('Save')")
    await expect(rival.locator(".error")).to_contain_text("Seen to work")
    await expect(rival.locator("[name='plugin Java importance']")).to_have_value("essential")
    assert light(home, "w.archived.default") == "green"


async def test_a_disk_for_visitors_is_registered_only_with_staffs_word(copy_home, tab):
    home = copy_home()
    await asyncio.to_thread(accounts.set_password, home, "ada", PASSWORD)
    (home.path / "disks").mkdir(exist_ok=True)
    (home.path / "disks" / "pc.img").write_bytes(bytes(1 << 20))
    # The lock keeps the server from going on to boot it.
    with contextlib.closing(home), home.lock("jobs"), Server(home.path) as server:
        await log_in_with(tab, server)
        await tab.goto(f"{server.url}/staff/register")
        await tab.select_option("[name=runtime]", "v86")
        for name, value in {"name": "A PC", "id": "pc", "source": "pc.img"}.items():
            await tab.fill(f"[name={name}]", value)
        await tab.click("text=Register and probe")
        await expect(tab.locator("main")).to_contain_text("every visitor gets a copy")
        await tab.check("[name=may_distribute]")
        await tab.click("text=Register and probe")
        await expect(tab.locator("main")).to_contain_text("pc · v86")


async def test_staff_register_an_image_and_a_light_changes_in_the_chooser(
    copy_home, dillo_image, tab
):
    with contextlib.closing(copy_home()) as home:
        await asyncio.to_thread(accounts.set_password, home, "ada", PASSWORD)
        await asyncio.to_thread(
            add_work, home, "w", {"index.html": page('<img src="a">'), "a": picture("GIF")}
        )
        for machine_id in ("default", "webkit-2016"):
            await asyncio.to_thread(teach, home, machine_id, {"fmt/3"})
    with Server(home.path) as server:
        chooser = await tab.context.new_page()
        await chooser.goto(f"{server.url}/works/w")
        await expect(chooser.locator("[data-mode=emulated] [data-light=green]")).to_have_count(0)

        await log_in_with(tab, server)
        await tab.click("nav >> text=Machines")
        await tab.click("text=Register a machine")
        typed = {
            "name": "Boxed Dillo",
            "id": "boxed",
            "source": dillo_image,
            "claims": "fmt/3, fmt/116",
        }
        typed |= {
            "software 0 name": "Dillo",
            "software 0 version": "3.0.5",
            "software 0 released": "30 June 2015",
        }
        for name, value in typed.items():
            await tab.fill(f"[name='{name}']", value)
        await tab.click("text=Register and probe")
        await expect(tab.locator("#probing")).to_contain_text("trials")
        await expect(tab.locator("#probed")).to_be_visible(timeout=400_000)
        claims = tab.locator("[aria-label=Claims] tbody tr")
        await expect(claims.locator(".verdict")).to_have_text([re.compile("No"), re.compile("Yes")])
        await expect(tab.locator("#improved")).to_contain_text("Works well")
        assert server.variant("w.emulated.boxed") is None

        await tab.click("button:text('Publish')")
        await expect(tab.locator("#state")).to_have_text("published")
        await chooser.reload()
        await expect(chooser.locator("[data-machine=boxed] .light")).to_have_text("Works well")
        await chooser.click("text=Launch Boxed Dillo")
        await until_colour(chooser.locator("#screen canvas"), (255, 0, 0))
