"""Real servers that share a home and a PostgreSQL database. Any of them answers any request."""

import asyncio
import contextlib
import copy
import shutil
import signal
import socket
import ssl
import subprocess
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace
from urllib.parse import urlencode, urlsplit

import pytest
from playwright.async_api import expect
from sqlalchemy import select

from gateway.catalogue.records import Kind
from gateway.catalogue.rights import Right
from gateway.editing.records import editing
from gateway.home import Home
from gateway.jobs import queue as jobs
from gateway.keeping.moving import move_to_postgresql
from gateway.replay.authority import Authority
from gateway.sessions.queue_rules import Ticket, Turn, give_turns
from gateway.staff import accounts
from gateway.store.session_tables import GatewayRow, SessionRow
from gateway.store.tables import JobRow, ProbeRunRow
from gateway.support.shipped_files import shipped_folder
from tests.helpers.common import Server, descendants, is_alive, require, wait_for
from tests.helpers.postgres import PASSWORD, running_postgres
from tests.helpers.seeing import places_of
from tests.helpers.visits import BLUE, RED, Visit, check_served_in_order, plain
from tests.helpers.works import add_work

CONFIG = """
sessions:
  total: 2
  per_visitor: 1
  queue: 4
trusted_proxies: [127.0.0.1]
cluster:
  silence_seconds: 6
"""
DILLO = "red.emulated.dillo"


@pytest.fixture(scope="module")
def postgres():
    with running_postgres(on_loopback=True) as server:
        yield server


@pytest.fixture(scope="module")
def home(copy_home, guests, postgres):
    with contextlib.closing(copy_home(CONFIG)) as alone:
        move = (alone.path, postgres.new_database())
    move_to_postgresql(*move)
    with contextlib.closing(Home(alone.path)) as home:
        for slug, colour in (("red", RED), ("blue", BLUE), ("lent", BLUE)):
            add_work(home, slug, plain(colour))
        yield home


@pytest.fixture(scope="module")
def start(home, tmp_path_factory):
    """Each reaches the home by a path of its own, as on a host of its own."""
    with contextlib.ExitStack() as stack:

        def start():
            (path := tmp_path_factory.mktemp("host") / "home").symlink_to(home.path)
            return stack.enter_context(Server(path))

        yield start


@pytest.fixture(scope="module")
def servers():
    return []


@pytest.fixture
def pair(servers, start):
    """The first lasts; a test may end the second."""
    servers[:] = [each for each in servers if each.process.poll() is None]
    with ThreadPoolExecutor() as threads:
        servers += threads.map(lambda _: start(), range(2 - len(servers)))
    yield tuple(servers)
    for server in servers:
        assert PASSWORD not in server.log.read_text()
        assert "Traceback" not in server.log.read_text()


def through(server, visit):
    other = copy.copy(visit)
    other.server = server
    return other


def guests_of(server):
    return {pid for pid, line in descendants(server.process.pid).items() if "pywb" not in line}


async def test_a_session_is_used_through_either_gateway_by_its_owner_alone(pair, home):
    one, two = pair
    with through(two, Visit(one, DILLO)) as visit:
        visit.until_shows(RED)
        assert guests_of(one) and not guests_of(two)
        page = two.get(visit.ask().json["url"], **visit.headers)
        assert (page.status, visit.path in page.text) == (200, True)
        async with visit.socket("screen") as link:
            assert await link.receive_bytes() == b"RFB 003.008\n"
            await link.send_bytes(b"RFB 003.008\n")
            assert await link.receive_bytes() == b"\x01\x01"
        assert visit.ask("POST", "/restart").json["state"] == "starting"
        assert two.get(visit.path, Cookie="gateway_visitor=" + "a" * 48).status == 404

        with home.store.reading() as db:
            row = db.get(SessionRow, visit.path.rpartition("/")[2])
            holder = SimpleNamespace(port=urlsplit(db.get(GatewayRow, row.gateway_id).url).port)
        assert row.owner not in visit.headers["Cookie"]
        inner = f"/{row.id}/show?owner={row.owner}&page_url=x"
        assert Server.request(holder, "GET", inner).status == 401
    assert visit.ask("GET", "/screenshot").status == 409
    assert not guests_of(one)


def test_caps_and_order_hold_across_gateways(pair):
    def arrive(number):
        with contextlib.suppress(AssertionError):
            return through(pair[number % 2 - 1], Visit(pair[number % 2], DILLO))

    with ThreadPoolExecutor(10) as crowd:
        visits = list(filter(None, crowd.map(arrive, range(10))))
    places = {visit: visit.ask().json["place"] or 0 for visit in visits}
    assert sorted(places.values()) == [0, 0, 1, 2, 3, 4]
    for server in pair:
        again = server.request("POST", "/api/sessions", {"variant": DILLO}, visits[0].headers)
        assert (again.status, "one visitor" in again.json["error"]) == (429, True)
    check_served_in_order(sorted(visits, key=places.get), 2)


def test_the_launch_button_finds_and_displaces_a_session_at_the_other_gateway(pair):
    one, two = pair
    with Visit(one, DILLO) as visit:
        same = two.request("POST", f"/variants/{DILLO}/launch", "", visit.headers)
        assert same.headers["Location"].endswith(visit.path.removeprefix("/api"))
        other = two.request("POST", "/variants/blue.emulated.dillo/launch", "", visit.headers)
        assert "you opened another" in visit.ask().json["message"]
        visit.path = "/api" + urlsplit(other.headers["Location"]).path
        visit.until_shows(BLUE)


def test_log_ins_and_their_throttle_hold_across_gateways(pair, home):
    def log_in(server, password):
        headers = {"Content-Type": "application/x-www-form-urlencoded"}
        form = urlencode({"name": "ada", "password": password})
        return server.request("POST", "/staff/login", form, headers)

    accounts.set_password(home, "ada", "a long enough password")
    cookie = log_in(pair[0], "a long enough password").cookie
    assert pair[1].get("/staff", Cookie=cookie).status == 200
    assert [log_in(server, "wrong").status for server in pair * 6] == [403] * 10 + [429] * 2


def test_a_restriction_takes_effect_everywhere(pair, home):
    replay = pair[0].variant("lent.archived.default")["replay_url"]
    with Visit(pair[1], "lent.emulated.dillo") as visit:
        visit.until_shows(BLUE)
        for server in pair * 2:
            assert (server.get(replay).status, server.get("/works/lent").status) == (200, 200)
        with home.store.writing() as db, editing(db, home.settings.score, "ada", "") as editor:
            rights = {"rights": (Right(effect="restriction"),)}
            editor.save(editor.record(Kind.WORK, "lent").model_copy(update=rights))
        for server in pair:
            assert server.get(replay).status >= 400
            assert server.get("/api/works/lent").status >= 400
        assert through(pair[0], visit).ask("GET", "/screenshot").status == 409
        assert visit.ask().json["message"] == "This work is no longer on show."


def test_each_job_runs_once(pair, home):
    def runs():
        with home.store.reading() as db:
            return len(db.scalars(select(ProbeRunRow.id)).all())

    def finished():
        with home.store.reading() as db:
            found = [db.get(JobRow, job["id"]) for job in queued]
        return all(job.finished_at for job in found) and found

    before = runs()
    queued = [jobs.queue_probes(home, "dillo", needs=[need])[0] for need in ("fmt/3", "fmt/4")]
    assert [(job.state, job.attempts) for job in wait_for(finished, 300)] == [("done", 1)] * 2
    assert runs() == before + 2


def test_sessions_go_on_during_a_long_write(pair, home):
    def last_heard():
        with home.store.reading() as db:
            return min(db.scalars(select(GatewayRow.seen_at)))

    with home.store.writing():
        before = last_heard()
        with through(pair[1], Visit(pair[0], DILLO)) as visit:
            visit.until_shows(RED)
        wait_for(lambda: last_heard() > before)


def test_sessions_outlast_a_restart_of_the_database(pair, postgres):
    with Visit(pair[0], DILLO) as visit:
        visit.until_shows(RED)
        guest = guests_of(pair[0])
        postgres.stop()
        try:
            refused = pair[1].request("POST", "/api/sessions", {"variant": DILLO})
            assert (refused.status, visit.ask().json["state"]) == (503, "ready")
        finally:
            postgres.start()
        with Visit(pair[1], "blue.emulated.dillo") as later:
            later.until_shows(BLUE)
        through(pair[1], visit).until_shows(RED)
        assert guest & guests_of(pair[0])


def test_a_gateway_that_froze_gives_up_what_was_taken_from_it(pair):
    one, two = pair
    with through(one, Visit(two, DILLO)) as visit:
        visit.until_shows(RED)
        first = guests_of(two)
        two.process.send_signal(signal.SIGSTOP)
        try:
            wait_for(lambda: guests_of(one))
        finally:
            two.process.send_signal(signal.SIGCONT)
        wait_for(lambda: not any(map(is_alive, first)))
        through(two, visit).until_shows(RED)
        assert not guests_of(two)


def test_a_gateway_that_stops_hands_over_its_sessions_and_its_queue(pair):
    one, two = pair
    visits = [through(one, Visit(server, DILLO)) for server in (two, one, two, one, two)]
    left = visits[0].until("ready")["seconds_left"]
    two.process.terminate()
    assert two.process.wait(60) == 0
    shown = visits[0].until("ready")
    assert "started again" in shown["notice"]
    assert shown["seconds_left"] < left
    check_served_in_order(visits, 2)


@contextlib.contextmanager
def nginx(folder, servers):
    """The example that ships, with a second gateway, and in plain HTTP on loopback."""
    require(shutil.which("nginx", path="/usr/sbin"), "nginx is missing.")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    lines = (shipped_folder("config") / "nginx.conf").read_text().splitlines()
    site = "\n".join(line for line in lines if "ssl_" not in line)
    site = site.replace("443 ssl", f"127.0.0.1:{port}").replace("location /gateway", "location /")
    upstreams = "".join(f"server 127.0.0.1:{server.port};" for server in servers)
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/pid; events {{}} http {{ access_log off; "
        + "".join(f"{kind}_temp_path {folder}/{kind};" for kind in kinds)
        + site.replace("server 127.0.0.1:8000;", upstreams)
        + "}"
    )
    process = subprocess.Popen(["/usr/sbin/nginx", "-e", "stderr", "-c", folder / "nginx.conf"])
    try:
        wait_for((folder / "pid").exists)
        yield f"http://127.0.0.1:{port}"
    finally:
        process.kill()
        process.wait(30)


async def test_behind_nginx_a_viewer_reattaches_when_its_gateway_is_killed(pair, tab, tmp_path):
    async def until_red():
        async with asyncio.timeout(90):
            while len(places_of(await tab.screenshot(), RED)) < 100_000:  # noqa: ASYNC110
                await asyncio.sleep(0.2)

    with nginx(tmp_path, pair) as front:
        await tab.goto(f"{front}/variants/{DILLO}")
        await until_red()
        address = tab.url
        (holder,) = filter(guests_of, pair)
        holder.process.kill()
        await expect(tab.locator("#stage")).to_be_visible()
        await expect(tab.locator("#notice")).to_contain_text("the work has started again")
        await expect(tab.locator("#waiting")).to_be_hidden()
        await until_red()
        assert tab.url == address
        await tab.click("#dismiss")
        await expect(tab.locator("#notice")).to_be_hidden()
        await tab.click("#end")
        await tab.wait_for_url("**/works/red")


def test_a_guest_trusts_the_hosts_of_the_gateway_that_takes_it_over(tmp_path):
    def trusts(started_with, serving):
        client = ssl.create_default_context(cadata=started_with.certificate_pem.decode())
        near, far = socket.socketpair()
        with near, far, ThreadPoolExecutor() as threads:
            threads.submit(serving.context_for("work.test").wrap_socket, far, True)
            with contextlib.suppress(ssl.SSLCertVerificationError):
                client.wrap_socket(near, server_hostname="work.test").close()
                return True
        return False

    first, heir = Authority(tmp_path / "key.pem"), Authority(tmp_path / "key.pem")
    assert (trusts(first, heir), trusts(first, Authority())) == (True, False)
    assert (tmp_path / "key.pem").stat().st_mode & 0o077 == 0


def test_a_full_runtime_is_tried_by_one_at_a_time_and_holds_up_no_other():
    def after(*line):
        tickets = [Ticket("", "", "", "", runtime, Turn(turn)) for runtime, turn in line]
        give_turns(tickets, total=3)
        return [ticket.turn for ticket in tickets]

    crowd = [("swarm", "crowded"), ("swarm", "crowded"), ("swarm", "waiting")]
    local = [("sandbox", "waiting")] * 3
    assert after(*crowd, *local) == ["trying", *["crowded"] * 2, *["playing"] * 2, "waiting"]
    assert after(("swarm", "playing"), *crowd[1:]) == ["playing", "trying", "crowded"]
