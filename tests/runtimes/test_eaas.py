"""The client, the commands and the viewer's proxy, against the stand-in."""

import asyncio
import json
import socket
import sys

import pytest

from gateway.cli.main import main
from gateway.machines.eaas_check import check_server
from gateway.runtimes.eaas import component as components
from gateway.runtimes.eaas import runtime
from gateway.runtimes.eaas.client import EaasClient
from gateway.runtimes.eaas.component import Component
from gateway.runtimes.eaas.server import Server, configured_servers
from gateway.runtimes.eaas.viewer import Viewer
from gateway.runtimes.registry import obstacle
from gateway.sessions.performance import perform
from gateway.support.errors import LaunchError
from tests.runtimes.conftest import usable
from tests.runtimes.eaas_stand_in import ENVIRONMENT, PASSWORD, UNPLUGGED, USER
from tests.runtimes.work import PATIENCE_SECONDS, URL, Work, eventually

REFUSALS = {"guacamole": "Guacamole reports 515: No emulator", "xpra": "Xpra has closed"}
LOSSES = {"guacamole": "tunnel has closed", "xpra": "Xpra has closed"}
FIRMWARE_GREY = (168, 168, 168)


async def gateway(*words):
    """In a process of its own, because the stand-in needs this one's event loop."""
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-m", "gateway", "--json", *map(str, words)),
        stdout=asyncio.subprocess.PIPE,
    )
    output, _ = await asyncio.wait_for(process.communicate(), 300)
    return process.returncode, json.loads(output)


@pytest.mark.parametrize("of_2019", [False, True])
async def test_a_machines_whole_life_in_either_version(eaas, of_2019, tmp_path, monkeypatch):
    monkeypatch.setattr(components, "KEEPALIVE_SECONDS", 0.02)
    server = await eaas(of_2019=of_2019, screenshots=not of_2019, room=1)
    async with EaasClient(Server(server=f"{server.url}/emil/")) as client:
        assert await client.version() == ("2019.11" if of_2019 else "2024")
        assert [each.id for each in await client.environments()] == [ENVIRONMENT, UNPLUGGED]
        component = Component(client, tmp_path)
        await component.start(ENVIRONMENT, 30)
        name = component.id
        await eventually(lambda: server.machines[name].keepalives > 2)
        assert await client.screenshot(name) == (None if of_2019 else b"\x89PNG")
        with pytest.raises(LaunchError, match="when it is full" if of_2019 else "no room"):
            await client.create(ENVIRONMENT, 30)

        await component.release()
        assert server.released == [name]
        assert await client.state(name) == "GONE"
        await client.release(name)


@pytest.mark.parametrize("fate", ["STOPPED", "FAILED", "INACTIVE", "released"])
async def test_a_machine_that_the_server_ends_is_noticed(eaas, fate, tmp_path, monkeypatch):
    monkeypatch.setattr(components, "KEEPALIVE_SECONDS", 0.02)
    server = await eaas(of_2019=True)
    async with EaasClient(Server(server=server.url)) as client:
        component = Component(client, tmp_path)
        await component.start(ENVIRONMENT, 30)
        if fate == "released":
            await server.drop(component.id)
        else:
            server.machines[component.id].states = [fate]
        ended = await eventually(lambda: component.ended)
        assert fate in ended or (fate == "released" and "GONE" in ended)
        await component.release()
    assert not server.machines


async def test_a_machine_that_is_given_up_while_it_is_made_is_released(eaas, tmp_path):
    server = await eaas(may_create=asyncio.Event())
    async with EaasClient(Server(server=server.url)) as client:
        component = Component(client, tmp_path)
        starting = asyncio.create_task(component.start(ENVIRONMENT, 30))
        await server.creating.wait()
        starting.cancel()
        server.may_create.set()
        await component.release()
    assert len(server.released) == 1


async def test_logging_in(eaas, eaas_login, tmp_path):
    server = await eaas(needs_login=True)
    async with EaasClient(Server(server=server.url, **eaas_login)) as client:
        await client.environments()
        server.tokens.clear()  # they have expired
        await client.environments()

    (file := tmp_path / "password").write_text(f"{PASSWORD}\n")
    async with EaasClient(Server(server=server.url, user=USER, password_file=str(file))) as client:
        await client.environments()
        file.write_text("a wrong one")
        with pytest.raises(LaunchError, match="refused the password of curator") as refusal:
            await client.log_in()
        assert "a wrong one" not in str(refusal.value)

    async with EaasClient(Server(server=server.url)) as client:
        with pytest.raises(LaunchError, match="403"):
            await client.environments()


async def test_a_launch_that_fails_says_why_and_releases_the_machine(eaas):
    server = await eaas()
    for environment, cause in ((UNPLUGGED, "no network card"), ("unknown", "gateway eaas list")):
        machine = usable(runtime="eaas", server=server.url, environment=environment)
        with pytest.raises(LaunchError, match=cause):
            async with perform(machine, URL, Work().respond):
                pass
    assert len(server.released) == 1 and not server.machines


async def until_grey_is_shown(screen):
    async with asyncio.timeout(PATIENCE_SECONDS):
        while True:
            counts = {colour: n for n, colour in (await screen.capture()).getcolors(1 << 24)}
            if counts.get(FIRMWARE_GREY, 0) > 1000:
                return
            await asyncio.sleep(0.2)


async def refused(server, cause, **keys):
    machine = usable(runtime="eaas", server=server.url, environment=ENVIRONMENT, **keys)
    with pytest.raises(LaunchError, match=cause) as refusal:
        async with perform(machine, URL, Work().respond):
            pass
    assert not server.machines
    return str(refusal.value)


async def test_a_server_without_the_viewer_says_so_before_it_makes_a_machine(eaas):
    server = await eaas(of_2019=True)
    await refused(server, r"componentSession\.js answers 404.*August 2022.*client_url")
    assert not server.creating.is_set()
    steps = await check_server(Server(server=server.url), None)
    assert [(step.name, step.ok) for step in steps][-1] == ("viewer", False)
    steps = await check_server(Server(server=server.url, client_url=f"{server.url}/a-copy"), None)
    assert [(step.name, step.ok) for step in steps][-1] == ("viewer", True)


@pytest.mark.parametrize("display", ["guacamole", "xpra"])
async def test_a_relative_mouse_is_refused(eaas, display):
    server = await eaas(display=display, relative_mouse=True)
    await refused(server, "relative mouse")
    assert not server.creating.is_set()


@pytest.mark.parametrize(("display", "cause"), REFUSALS.items())
async def test_a_display_that_fails_is_not_taken_for_connected(eaas, blank, display, cause):
    server = await eaas(disk=blank, display=display, display_works=False)
    said = await refused(server, f"viewer did not connect.*{cause}", start_seconds=60)
    assert server.released[0] not in said


@pytest.mark.parametrize(("display", "cause"), LOSSES.items())
async def test_a_display_is_seen_and_its_loss_ends_the_guest(
    eaas, blank, display, cause, monkeypatch
):
    """On a server of 2019. With nothing to boot, the screen has the firmware's grey words."""
    monkeypatch.setattr(runtime, "until_home_page", lambda *_: asyncio.sleep(0))
    server = await eaas(disk=blank, display=display, of_2019=True)
    where = {"server": server.url, "client_url": f"{server.url}/a-copy"}
    machine = usable(runtime="eaas", environment=ENVIRONMENT, **where)
    async with perform(machine, URL, Work().respond) as show:
        (emulator,) = server.machines.values()
        await until_grey_is_shown(show.screen)
        if display == "guacamole":
            await show.screen.press(ord("k"))
            assert await eventually(lambda: emulator.keys) == [ord("k")]
        assert show.guest.running

        emulator.display.close()
        await eventually(lambda: not show.guest.running)
        assert cause in show.guest.last_output
        assert "screen was lost" in show.guest.farewell


def test_a_dead_server_is_no_obstacle_until_it_is_used(eaas_login, monkeypatch, capsys):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{closed.getsockname()[1]}"
        machine = usable(runtime="eaas", server=url, environment="any", **eaas_login)
        assert main(["eaas", "check", url]) == 1
    assert "does not answer" in capsys.readouterr().out
    monkeypatch.delenv(eaas_login["password_env"])
    assert "Set TEST_EAAS_PASSWORD" in obstacle(machine)
    assert main(["eaas", "list", "eaas.example.org"]) == 2


@pytest.mark.slow
async def test_list_and_import(eaas, eaas_login, tmp_path):
    server = await eaas(needs_login=True)
    login = [server.url, "--user", USER, "--password-env", eaas_login["password_env"]]
    status, listed = await gateway("eaas", "list", *login)
    assert (status, [each["networked"] for each in listed]) == (0, [True, False])

    status, (machine,) = await gateway("--home", tmp_path, "eaas", "import", *login, ENVIRONMENT)
    assert status == 0
    assert machine["id"].startswith("debian-dillo-")
    assert (machine["description"], machine["sound"]) == ("Small.", False)
    assert configured_servers(tmp_path) == (Server(server=server.url, **eaas_login),)
    stored = b"".join(path.read_bytes() for path in tmp_path.iterdir() if path.is_file())
    assert machine["id"].encode() in stored and PASSWORD.encode() not in stored

    status, fault = await gateway("--home", tmp_path, "eaas", "import", *login, "absent")
    assert status == 2 and "gateway eaas list" in fault["error"]


async def test_check_runs_an_environment(eaas_machine, eaas_server):
    login = ["--user", USER, "--password-env", eaas_machine.password_env]
    status, steps = await gateway("eaas", "check", eaas_server.url, ENVIRONMENT, *login)
    assert status == 0, steps
    assert [step["name"] for step in steps][-4:] == ["launch", "screen", "pointer", "screenshot"]
    assert not eaas_server.machines


async def test_the_viewers_browser_reaches_only_the_server(eaas, tmp_path_factory):
    allowed, other = await eaas(), await eaas()
    path = tmp_path_factory.mktemp("v") / "proxy"

    async def first_line(request):
        reader, writer = await asyncio.open_unix_connection(path)
        writer.write(f"{request} HTTP/1.1\r\nHost: any\r\n\r\n".encode())
        line = await asyncio.wait_for(reader.readline(), 30)
        writer.close()
        return line

    async with Viewer({}, [allowed.url]).listening(path):
        for server, status in ((allowed, b" 200 "), (other, b" 403 ")):
            assert status in await first_line(f"GET {server.url}/emil/admin/build-info")
            assert status in await first_line(f"CONNECT {server.url.removeprefix('http://')}")
