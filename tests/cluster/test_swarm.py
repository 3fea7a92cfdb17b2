"""The stack on two real engines, with two gateways and PostgreSQL. The last test loses a node."""

import asyncio
import contextlib
import signal
import socket

import aiohttp
import psutil
import pytest
from sqlalchemy import select

from gateway.catalogue.machine_spec import MachineSpec
from gateway.jobs import queue as jobs
from gateway.machines.registering import register
from gateway.replay.proxy import ProxyResponse
from gateway.runtimes.registry import remove_orphans
from gateway.runtimes.swarm import services
from gateway.sessions.performance import perform
from gateway.startup.opening import open_home
from gateway.store.session_tables import GatewayRow, SessionRow
from gateway.support.errors import LaunchError
from tests.cluster.stack import CONFIG, HOST, Stack
from tests.cluster.swarm import entered, running_swarm
from tests.helpers.common import wait_for
from tests.helpers.postgres import running_postgres
from tests.helpers.seeing import places_of
from tests.helpers.visits import BLUE, RED, Visit, plain
from tests.helpers.works import add_work
from tests.runtimes import test_conformance as conformance
from tests.runtimes.conftest import DILLO_WITH_ERRAND, scratch, usable  # noqa: F401
from tests.runtimes.work import URL, Work

pytestmark = [pytest.mark.cluster, pytest.mark.timeout(1800)]

RED_WORK, BLUE_WORK = "red.emulated.dillo-swarm", "blue.emulated.dillo-swarm"


@pytest.fixture(scope="module")
def postgres():
    with running_postgres() as server:
        yield server


@pytest.fixture(scope="module")
def home(postgres, tmp_path_factory):
    folder = tmp_path_factory.mktemp("home")
    (folder / "config.yaml").write_text(f"{CONFIG}database_url: {postgres.new_database()}")
    with open_home(folder) as home:
        add_work(home, "red", plain(RED))
        add_work(home, "blue", plain(BLUE))
        yield home


def probed_by_a_gateway(home, machine_id):
    def finished():
        with home.store.reading() as db:
            job = jobs.get_job(db, queued["id"])
        return job.finished_at and job

    (queued,) = jobs.queue_probes(home, machine_id, needs=["fmt/4", "fmt/11", "fmt/116"])
    job = wait_for(finished, 600)
    assert (job.state, job.attempts) == ("done", 1), job.result
    return job.result


@pytest.fixture(scope="module")
def deployed(home, postgres, tmp_path_factory):
    with running_swarm() as swarm, pytest.MonkeyPatch.context() as patch:
        patch.setenv("DOCKER_HOST", f"unix://{swarm.manager.socket}")
        stack = Stack(swarm, home.path)
        stack.deploy(tmp_path_factory.mktemp("stack"), postgres)
        stack.build_guests()
        stack.probe = probed_by_a_gateway(home, "dillo-swarm")
        stack.gateway("machine", "publish", "dillo-swarm")
        yield stack
    folders = tuple(str(node.folder) for node in (swarm.manager, swarm.worker))
    commands = (" ".join(each.info["cmdline"] or ()) for each in psutil.process_iter(["cmdline"]))
    assert not [line for line in commands if any(folder in line for folder in folders)]
    assert not swarm.manager.folder.exists() and not swarm.worker.folder.exists()


@pytest.fixture
def stack(deployed):
    yield deployed
    for gateway in deployed.gateways():
        print(gateway.support.logs().decode())
    wait_for(lambda: not deployed.guests())
    wait_for(lambda: not deployed.client.volumes.list())


@pytest.fixture
def machine(stack):
    """The test itself acts as a gateway, from inside the network of one."""
    with entered(stack.gateways()[0].attrs["State"]["Pid"]):
        yield usable(runtime="swarm", image=stack.machine.image, **DILLO_WITH_ERRAND)


def session_row(home, visit):
    with home.store.reading() as db:
        return db.get(SessionRow, visit.path.rpartition("/")[2])


def task_of(stack, home, visit):
    name = wait_for(lambda: session_row(home, visit).record["progress"]["handle"])
    (task,) = stack.client.api.tasks({"service": name})
    return task


def node_of(stack, home, visit):
    node = stack.client.nodes.get(task_of(stack, home, visit)["NodeID"])
    return node.attrs["Description"]["Hostname"]


@contextlib.contextmanager
def no_guests_on(stack, name):
    label = ("node", "update", "--label-add")
    stack.swarm.manager.docker(*label, f"{services.NODE_LABEL}=no", name)
    try:
        yield
    finally:
        stack.swarm.manager.docker(*label, f"{services.NODE_LABEL}=yes", name)


def visit_on(stack, node, variant, colour):
    """Pausing the other node leaves its guests running, which the label does not."""
    other = {"manager": "worker", "worker": "manager"}[node]
    stack.swarm.manager.docker("node", "update", "--availability", "pause", other)
    try:
        (visit := Visit(stack, variant)).until_shows(colour)
    finally:
        stack.swarm.manager.docker("node", "update", "--availability", "active", other)
    return visit


def test_a_machine_is_probed_on_the_swarm(stack):
    verdicts = {each["specimen"]: each["verdict"] for each in stack.probe["results"]}
    assert (verdicts["png-1.0"], verdicts["bmp-3"]) == ("supported", "unsupported")


@pytest.mark.parametrize("closed", ["manager", "worker"])
async def test_conformance_a_work_is_seen_heard_and_used(stack, machine, scratch, closed):  # noqa: F811
    with socket.create_server(("127.0.0.1", 0)) as listener, no_guests_on(stack, closed):
        await conformance.test_a_work_is_seen_heard_and_used_in_confinement(
            machine, listener.getsockname()[1], lambda: set(stack.guests()), scratch
        )


async def test_conformance_a_probe_tells_what_is_shown(machine):
    await conformance.test_a_probe_tells_what_dillo_shows_from_what_it_does_not(machine)


async def test_conformance_a_launch_given_up_leaves_nothing(stack, machine, scratch):  # noqa: F811
    await conformance.test_a_launch_that_is_given_up_leaves_nothing(
        machine, lambda: set(stack.guests()), scratch
    )


async def test_a_guest_reaches_only_its_proxy_and_answers_only_to_its_token(stack, machine):
    reports = asyncio.Queue()

    async def respond(request):
        reports.put_nowait(request.url.rpartition("/")[2])
        return ProxyResponse()

    async with perform(machine, URL, Work().respond) as neighbour:
        door = (neighbour.guest.task.address, services.DOOR_PORT)
        reader, writer = await asyncio.open_connection(*door)
        writer.write(b"wrong screen\n")
        assert await reader.read() == b""
        gateway = writer.get_extra_info("sockname")[0]
        writer.close()
        (await asyncio.open_connection(gateway, 8000))[1].close()

        dial = "socat -u /dev/null TCP:{},connect-timeout=2".format
        checks = {
            "control": dial("{proxy}"),
            "gateway": dial(f"{gateway}:8000"),
            "neighbour": dial(f"{door[0]}:{door[1]}"),
            "own-door": dial(f"127.0.0.1:{door[1]}"),
            "datagram": f"echo x | socat -u - UDP:{gateway}:8000",
            "names": "getent hosts tasks.art_gateway",
            "token": "cat /proc/*/environ | grep -q DOOR_TOKEN",
            "wall": "nft flush ruleset",
            "privileges": "grep -E '^Cap.*[1-9a-f].*$' /proc/self/status | cut -f2 | grep [1-9a-f]",
            "writes": "touch /x || touch /etc/x || touch /opt/gateway/x || touch /run/gateway/x",
        }
        script = "".join(f"({test}) && found=$found,{name}; " for name, test in checks.items())
        script += "echo GET http://report.example/$found | socat - TCP:{proxy}; sleep 600"
        nosy = machine.model_copy(update={"command": ["sh", "-c", script]})
        async with perform(nosy, "http://report.example/", respond), asyncio.timeout(90):
            assert await reports.get() == ",control"


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"reserve_cpus": 16, "cpus": 16, "reserve_mb": 16384, "memory_mb": 16384}, "No node"),
        ({"command": ["no-such-browser"]}, "no-such-browser"),
    ],
)
async def test_a_machine_that_cannot_start_says_why(stack, machine, change, cause):
    with contextlib.ExitStack() as nodes, pytest.raises(LaunchError, match=cause):
        if "cpus" in change and psutil.cpu_count() >= 16:
            for name in ("manager", "worker"):
                nodes.enter_context(no_guests_on(stack, name))
        async with perform(machine.model_copy(update=change), URL, Work().respond) as show:
            await conformance.eventually(lambda: not show.guest.running)
            raise LaunchError(show.guest.last_output)


async def test_a_guest_that_no_gateway_holds_ends_and_is_cleared_away(stack, machine, monkeypatch):
    monkeypatch.setattr(services, "ALONE_SECONDS", 8)
    async with perform(machine, URL, Work().respond) as show:
        await asyncio.to_thread(remove_orphans)
        await conformance.until_shown(show.screen, conformance.RED)
        show.guest.leave()
    assert stack.guests()
    await asyncio.to_thread(wait_for, lambda: remove_orphans() or not stack.guests())


def test_swarm_spreads_guests_and_a_full_cluster_makes_a_queue(stack, home):
    cores = psutil.cpu_count()
    if cores > 16:
        pytest.skip("One guest cannot reserve a whole node of this size.")
    greedy = stack.machine.model_dump() | {"cpus": cores, "reserve_cpus": cores}
    register(home, MachineSpec.model_validate(greedy))
    try:
        with contextlib.ExitStack() as visits:
            red, blue = (visits.enter_context(Visit(stack, each)) for each in (RED_WORK, BLUE_WORK))
            red.until_shows(RED)
            blue.until_shows(BLUE)
            assert {node_of(stack, home, each) for each in (red, blue)} == {"manager", "worker"}
            third, fourth = (visits.enter_context(Visit(stack, RED_WORK)) for _ in range(2))
            wait_for(lambda: [each.ask().json["place"] for each in (third, fourth)] == [1, 2])
            blue.ask("DELETE")
            third.until_shows(RED)
            wait_for(lambda: fourth.ask().json["place"] == 1)
            red.ask("DELETE")
            fourth.until_shows(RED)
    finally:
        register(home, stack.machine)


async def test_the_screen_comes_through_nginx_and_either_gateway(stack):
    with Visit(stack, RED_WORK) as visit, entered(stack.swarm.switch):
        visit.until("ready")
        address = f"https://{stack.swarm.manager.address}{visit.path}/screen"
        async with aiohttp.ClientSession(headers=visit.headers | {"Host": HOST}) as client:
            # nginx takes the gateways in turn.
            for _ in range(6):
                async with client.ws_connect(address, ssl=False) as link:
                    assert await link.receive_bytes() == b"RFB 003.008\n"
                    await link.send_bytes(b"RFB 003.008\n")
                    assert await link.receive_bytes() == b"\x01\x01"


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGTERM])
def test_the_same_guest_carries_on_when_its_gateway_goes(stack, home, ending):
    with visit_on(stack, "worker", RED_WORK, RED) as visit:
        task, before = task_of(stack, home, visit), session_row(home, visit).gateway_id
        with home.store.reading() as db:
            url = db.scalar(select(GatewayRow.url).where(GatewayRow.id == before))
        for gateway in stack.gateways():
            if (
                f"//{gateway.attrs['NetworkSettings']['Networks']['art_front']['IPAddress']}:"
                in url
            ):
                gateway.kill(ending)
        wait_for(lambda: session_row(home, visit).gateway_id != before)

        assert visit.until("ready")["notice"] == ""
        assert len(places_of(visit.ask("GET", "/screenshot").body, RED)) > 100_000
        assert task_of(stack, home, visit)["ID"] == task["ID"]
        guest = stack.swarm.worker.client.containers.get(
            task["Status"]["ContainerStatus"]["ContainerID"]
        )
        page = session_row(home, visit).record["order"]["url"]
        fetch = f"echo GET {page} | socat -t 60 - TCP:127.0.0.1:8080,shut-none"
        assert b"#c80000" in guest.exec_run(["sh", "-c", fetch], user="65534").output
    stack.until_whole()


def test_a_browser_that_closes_is_told_from_a_guest_that_is_stopped(stack, home):
    for victim, message in (("dillo", "browser on the machine has closed"), ("", "was stopped")):
        with visit_on(stack, "worker", RED_WORK, RED) as visit:
            name = task_of(stack, home, visit)["Status"]["ContainerStatus"]["ContainerID"]
            container = stack.swarm.worker.client.containers.get(name)
            if victim:
                inside = psutil.Process(container.attrs["State"]["Pid"]).children(recursive=True)
                next(each for each in inside if each.name() == victim).kill()
            else:
                container.stop()
            assert message in visit.until("ended")["message"]


def test_a_lost_node_ends_its_sessions_truthfully_and_no_others(stack, home):
    with (
        visit_on(stack, "worker", RED_WORK, RED) as lost,
        visit_on(stack, "manager", BLUE_WORK, BLUE) as spared,
    ):
        lost.until_shows(RED)
        stack.swarm.worker.pull_the_plug()
        assert "server that ran your machine has gone down" in lost.until("ended")["message"]
        page = stack.request("GET", lost.path.removeprefix("/api"), None, lost.headers)
        assert "Launch again" in page.text
        spared.until_shows(BLUE)
        with Visit(stack, RED_WORK) as again:
            again.until_shows(RED)
            assert node_of(stack, home, again) == "manager"
