import argparse
import asyncio
import contextlib
import json
import signal
import socket
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from importlib import import_module

import pytest
from prometheus_client.parser import text_string_to_metric_families

from gateway.cli.main import COMMANDS
from gateway.support.caching import Cache
from gateway.support.logs import redacted
from gateway.web.rates import RateLimit
from tests.helpers.catalogue import Staff, amend
from tests.helpers.common import Server, gateway_json, wait_for
from tests.helpers.works import PROSE, add_warc, add_work, page, picture, record

CONFIG = """
trusted_proxies: [127.0.0.1]
security_contact: security@museum.example
web: {log: json, cache_mb: 1, pages_per_second: 0.01, files_per_second: 0.01,
      metrics_networks: [192.0.2.0/24]}
"""


@pytest.fixture(scope="module")
def home(copy_home):
    with contextlib.closing(copy_home(CONFIG)) as home:
        files = {"index.html": page(PROSE), "a.png": picture(), "b.html": page("b")}
        add_work(home, "w", files | {"big.png": picture() + bytes(6 << 20)})
        yield home


@pytest.fixture(scope="module")
def server(home):
    with Server(home.path) as server:
        yield server


def replay_url(server, name, slug="w"):
    return server.variant(f"{slug}.archived.default")["replay_url"].replace("index.html", name)


def metric(server, name, **labels):
    families = text_string_to_metric_families(server.get("/metrics").text)
    samples = [sample for family in families for sample in family.samples if sample.name == name]
    return sum(each.value for each in samples if labels.items() <= each.labels.items())


def test_identical_requests_reach_pywb_once(server):
    url = server.dated_url("w").replace("index.html", "b.html")
    before = metric(server, "gateway_cache_misses_total", cache="replay")
    with ThreadPoolExecutor(12) as threads:
        answers = list(threads.map(server.get, [url] * 24))
    assert {(answer.status, answer.body) for answer in answers} == {(200, answers[0].body)}
    assert metric(server, "gateway_cache_misses_total", cache="replay") == before + 1
    assert b"wombat" in answers[0].body
    assert b"wombat" not in server.get(url, **{"X-Requested-With": "XMLHttpRequest"}).body
    assert 'rel="timegate"' in answers[0].headers["Link"]
    assert answers[0].headers["Memento-Datetime"].endswith(" GMT")


@pytest.mark.parametrize("name", ["a.png", "big.png"])
def test_ranges_pass_whether_or_not_the_file_is_cached(server, name):
    url = replay_url(server, name)
    whole = server.get(url).body
    part = server.get(url, Range="bytes=2-9")
    assert (part.status, part.body) == (206, picture()[2:10])
    assert part.headers["Content-Range"] == f"bytes 2-9/{len(whole)}"
    assert server.get(url, Range=f"bytes={len(whole)}-").status == 416
    assert server.request("HEAD", url).headers["Content-Length"] == str(len(whole))


def test_caches_revalidate_and_follow_a_change_at_once(server, home):
    add_warc(home, "v", record("http://v.test/index.html", page("one")))
    missing = replay_url(server, "new.html", "v")
    tags = {
        url: server.get(url).headers["ETag"] for url in ("/works/v", replay_url(server, "a.png"))
    }
    assert {server.get(url, **{"If-None-Match": tag}).status for url, tag in tags.items()} == {304}
    assert server.get(missing).status == 404
    add_warc(home, "v", record("http://v.test/new.html", page("two")))
    assert server.get(missing).status == 200
    for number in range(20):
        amend(home, "v", title=f"Take {number}")
        assert server.get("/api/works/v").json["title"] == f"Take {number}"


def test_the_cache_stays_within_its_bound(server):
    url = replay_url(server, "a.png")
    for number in range(300):
        assert server.get(f"{url}?{number}{'x' * 5000}").status == 200
    assert 900_000 < metric(server, "gateway_cache_bytes", cache="replay") <= 1 << 20


async def test_a_caller_who_leaves_or_a_failure_does_not_spoil_the_cache():
    cache, gate = Cache(10, lambda _, value: len(value)), asyncio.Event()

    async def make():
        await gate.wait()
        return "value"

    async def fail():
        raise OSError

    first, second = (asyncio.create_task(cache.get("key", make)) for _ in range(2))
    await asyncio.sleep(0)
    first.cancel()
    gate.set()
    assert await second == "value"
    with pytest.raises(OSError):
        await cache.get("other", fail)
    assert await cache.get("other", make) == "value"


def test_pywb_gets_no_header_that_names_a_user_or_a_host(server):
    forged = {"X-Pywb-ACL-User": "admin", "X-Forwarded-Proto": "gopher", "Accept-Datetime": "x"}
    forged |= {"X-Forwarded-Host": "evil.test", "X-Wombat-History-Page": "http://evil.test/"}
    url = server.dated_url("w")
    answer = server.request("POST", url, b"", forged)  # which is never cached
    assert (answer.status, answer.body) == (200, server.get(url).body)


def test_an_address_that_asks_too_fast_is_refused_and_others_are_not(server):
    for url, address in (
        ("/api/works", "198.51.100.1"),
        (replay_url(server, "a.png"), "2001:db8::1"),
    ):
        assert server.get(url, **{"X-Forwarded-For": address}).status == 200
        # Only the last hop is believed, and a whole IPv6 network counts as one.
        refused = server.get(
            url, **{"X-Forwarded-For": f"203.0.113.9, {address.replace('::', '::f')}"}
        )
        assert (refused.status, int(refused.headers["Retry-After"]) > 0) == (429, True)
        assert server.get(url, **{"X-Forwarded-For": "198.51.100.2"}).status == 200


def test_a_burst_is_twenty_seconds_worth():
    limit = RateLimit(0.5)
    assert [limit.wait("192.0.2.1") == 0 for _ in range(13)].count(True) == 11


def test_metrics_are_for_named_networks(server):
    assert metric(server, "gateway_works") >= 1
    assert metric(server, "gateway_request_seconds_count", route="/metrics") >= 1
    assert server.get("/metrics", **{"X-Forwarded-For": "192.0.2.7"}).status == 200
    assert server.get("/metrics", **{"X-Forwarded-For": "203.0.113.7"}).status == 403
    assert server.get("/readyz").json == dict.fromkeys(
        ("ready", "replay", "serving", "store"), True
    )


def test_the_gateway_says_where_to_report_a_vulnerability(server):
    lines = server.get("/.well-known/security.txt").text.splitlines()
    assert lines[0] == "Contact: mailto:security@museum.example"
    assert datetime.fromisoformat(lines[1].removeprefix("Expires: ")) > datetime.now(UTC)


def test_the_log_is_json_and_holds_no_secret(server, home):
    staff, token = Staff(server, home), gateway_json(home.path, "token", "add", "robot")["token"]
    server.get(f"/api/jobs/1?token={token}", Authorization=f"Bearer {token}")
    with socket.create_connection(("127.0.0.1", server.port), 30) as link:
        # aiohttp logs the line that it cannot parse.
        link.sendall(f"GET / HTTP/1.1\r\nCookie: {staff.cookie}\x01\r\n\r\n".encode())
        assert b" 400 " in link.recv(100)
    server.get("/livez")
    log = wait_for(lambda: "/livez" in (text := server.log.read_text()) and text)
    lines = [json.loads(line) for line in log.splitlines() if not line.startswith("Serving")]
    assert {"method": "POST", "route": "/staff/login", "status": 303}.items() <= next(
        line for line in lines if line.get("route") == "/staff/login"
    ).items()
    for secret in (token, staff.cookie.partition("=")[2], staff.csrf, "horse"):
        assert secret not in log


def test_secrets_are_taken_out_of_messages():
    said = redacted("Bearer abc, postgresql://me:abc@db/x?password=abc and http://host:80/a")
    assert (
        said
        == "Bearer [hidden] postgresql://me:[hidden]@db/x?password=[hidden] and http://host:80/a"
    )


def test_a_request_under_way_is_finished_before_the_server_stops(server):
    host, path = replay_url(server, "big.png").split("/", 3)[2:]
    with socket.socket() as link:
        link.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 16)
        link.settimeout(60)
        link.connect(("127.0.0.1", server.port))
        link.sendall(f"GET /{path} HTTP/1.0\r\nHost: {host}\r\n\r\n".encode())
        received = link.recv(1000)
        server.process.send_signal(signal.SIGTERM)
        received += link.makefile("rb").read()
    assert received.endswith(picture() + bytes(6 << 20))
    assert server.process.wait(60) == 0


@pytest.mark.parametrize("module", COMMANDS)
def test_each_command_is_listed_under_its_module(module):
    commands = argparse.ArgumentParser().add_subparsers()
    import_module(f"gateway.cli.{module}").add_commands(commands)
    assert sorted(commands.choices) == sorted(COMMANDS[module])
