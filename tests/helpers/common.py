"""Helpers shared by the tests."""

import contextlib
import http.client
import json
import os
import socket
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

import pytest

FAST_VARIABLE = "GATEWAY_FAST_TESTS"


def require(condition, reason):
    """A missing part fails in CI, and skips elsewhere."""
    if condition:
        return
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def leave_out_if_fast():
    """For helpers that start something slow."""
    if os.environ.get(FAST_VARIABLE):
        pytest.skip("It is too slow for `make test-fast`.")


def gateway(home, *arguments, check=True, **options):
    """Runs the command as a user would."""
    leave_out_if_fast()
    command = [sys.executable, "-m", "gateway", "--home", str(home), *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=400, **options)
    assert not check or done.returncode == 0, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done


def gateway_json(home, *arguments, **options):
    return json.loads(gateway(home, *arguments, "--json", **options).stdout)


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.05)
    return result


def descendants(pid):
    """The living processes below `pid`, with their command lines."""
    parents = {}
    for folder in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            state, parent = (folder / "stat").read_text().rpartition(")")[2].split()[:2]
            if state != "Z":
                parents[int(folder.name)] = (
                    int(parent),
                    (folder / "cmdline").read_text(errors="replace"),
                )
    found, waiting = {}, [pid]
    while waiting:
        parent = waiting.pop()
        children = {child: line for child, (owner, line) in parents.items() if owner == parent}
        found |= children
        waiting += children
    return found


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


class Server:
    """A real `gateway serve`, or `gateway demo`, on a free port."""

    def __init__(self, home, verb="serve", program=(sys.executable, "-m", "gateway"), **options):
        leave_out_if_fast()
        self.home = Path(home)
        self.log = self.home.with_name(f"{self.home.name}.log")
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        self.url = f"http://127.0.0.1:{self.port}"
        command = [*map(str, program), "--home", str(home), verb, "--port", str(self.port)]
        with self.log.open("w") as log:
            self.process = subprocess.Popen(command, stdout=log, stderr=log, **options)

    def __enter__(self):
        try:
            wait_for(self._answers, 300)
        except BaseException:
            self.__exit__()
            raise
        return self

    def _answers(self):
        assert self.process.poll() is None, self.log.read_text()
        with contextlib.suppress(OSError):
            return self.request("GET", "/healthz").status == 200

    def __exit__(self, *_):
        self.process.terminate()
        try:
            self.process.wait(60)
        finally:
            self.process.kill()

    def request(self, method, url, body=None, headers=None):
        """Follows no redirect. A whole URL only sets the Host header; all goes to this server."""
        headers, parts = dict(headers or {}), urlsplit(url)
        if parts.netloc:
            headers["Host"] = parts.netloc
            url = url.partition(parts.netloc)[2]
        if isinstance(body, dict | list):
            body = json.dumps(body)
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.port, 90)) as link:
            link.request(method, url, body, headers)
            response = link.getresponse()
            return Answer(response.status, response.headers, response.read())

    def get(self, url, **headers):
        return self.request("GET", url, None, headers)

    def dated_url(self, slug):
        """The entry page at the address that pywb serves."""
        return self.get(f"/works/{slug}/timegate").headers["Location"]

    def variant(self, variant_id):
        work = self.get(f"/api/works/{variant_id.partition('.')[0]}").json
        return next((each for each in work["variants"] if each["id"] == variant_id), None)


@dataclass
class Answer:
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)

    @property
    def text(self):
        return self.body.decode()

    @property
    def cookie(self):
        return self.headers["Set-Cookie"].partition(";")[0]
