"""The client, the commands and the viewer's proxy, against the stand-in."""

import asyncio
import json
import socket
import sys

import pytest

from gateway.cli.main import main
from gateway.runtimes.eaas import component as components
from gateway.runtimes.eaas.client import EaasClient
from gateway.runtimes.eaas.component import Component
from gateway.runtimes.eaas.server import Server, configured_servers
from gateway.runtimes.eaas.viewer import Viewer
from gateway.runtimes.registry import obstacle
from gateway.sessions.performance import perform
from gateway.support.errors import LaunchError
from tests.runtimes.conftest import usable
from tests.runtimes.eaas_stand_in import ENVIRONMENT, PASSWORD, UNPLUGGED, USER
from tests.runtimes.work import URL, Work, eventually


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


async def test_a_missing_viewer_is_reported(eaas_machine, eaas_server, blank):
    eaas_server.disk = blank
    machine = eaas_machine.model_copy(update={"client_url": f"{eaas_server.url}/nowhere"})
    with pytest.raises(LaunchError, match=r"componentSession\.js.*client_url"):
        async with perform(machine, URL, Work().respond):
            pass
    assert not eaas_server.machines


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
