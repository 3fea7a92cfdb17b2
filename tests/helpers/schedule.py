"""A pytest plugin: which tests are fast, and in what order the workers take the rest.

A test is slow if it is marked so, lies in one of the `LONGEST` files, uses one of `SLOW_FIXTURES`,
or reaches a helper that calls `leave_out_if_fast`. With `--fast` those are left out, and any other
that starts a browser fails.
"""

import os
import threading
from collections import Counter
from pathlib import Path

import pytest

from tests.helpers.common import FAST_VARIABLE, descendants

SLOW_FIXTURES = {"browser", "corpus", "guests", "postgres", "release", "server"}
BROWSER_PROGRAMS = ("Xtigervnc", "chromium", "firefox", "dockerd", "qemu-system")

# One worker takes all of these: the Debian system and the engine are then made once, and no other
# worker stands idle waiting for them.
IMAGE_FIXTURES = {"docker_engine", "debian_system"}
IMAGES = "images"
# Longest first, so that the run ends on short files. `make test` prints each file's time.
LONGEST = [
    IMAGES,
    "tests/probing/test_machines.py",
    "tests/runtimes/test_v86.py",
    "tests/jobs/test_jobs.py",
    "tests/startup/test_install.py",
    "tests/runtimes/test_confinement.py",
    "tests/lights/test_corpus.py",
    "tests/web/test_everything.py",
    "tests/web/test_visit.py",
    "tests/rehearsal/test_rehearsal.py",
    "tests/probing/test_faults.py",
    "tests/jobs/test_rehearsals.py",
    "tests/sessions/test_gateways.py",
    "tests/sessions/test_pool.py",
    "tests/sessions/test_sessions.py",
    "tests/replay/test_fidelity.py",
    "tests/machines/test_java.py",
    "tests/runtimes/test_cancelling.py",
]


def pytest_addoption(parser):
    parser.addoption("--fast", action="store_true", help="leave out browsers and servers")


def pytest_configure(config):
    # Hundreds of child processes would each compile the gateway anew.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    if config.getoption("fast"):
        os.environ[FAST_VARIABLE] = "1"


def is_slow(item):
    marked = item.get_closest_marker("slow") or file_of(item) in LONGEST
    return bool(marked or SLOW_FIXTURES & set(item.fixturenames) or needs_images(item))


def needs_images(item):
    return bool(item.get_closest_marker("images") or IMAGE_FIXTURES & set(item.fixturenames))


def file_of(test):
    return test.nodeid.partition("::")[0]


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    if config.getoption("fast"):
        config.hook.pytest_deselected(items=list(filter(is_slow, items)))
        items[:] = [item for item in items if not is_slow(item)]
    with_images = {file_of(item) for item in items if needs_images(item)}
    groups = {item: IMAGES if file_of(item) in with_images else file_of(item) for item in items}
    sizes = Counter(groups.values())
    slow = Counter(groups[item] for item in items if is_slow(item))
    for item in items:
        item.add_marker(pytest.mark.xdist_group(groups[item]))

    def place(item):
        group = groups[item]
        rank = LONGEST.index(group) if group in LONGEST else len(LONGEST)
        return rank, -slow[group], -sizes[group], group

    items.sort(key=place)


def running_browsers():
    programs = (Path(line.split("\0")[0]).name for line in descendants(os.getpid()).values())
    return {name for name in programs if name.startswith(BROWSER_PROGRAMS)}


@pytest.fixture(scope="session")
def browsers_seen():
    """Fills with the browsers that run below this process, however they were started."""
    seen, stop = set(), threading.Event()

    def watch():
        while not stop.wait(0.3):
            seen.update(running_browsers())

    (watcher := threading.Thread(target=watch)).start()
    yield seen
    stop.set()
    watcher.join()


@pytest.fixture(autouse=True)
def no_browser_if_fast(request):
    seen = request.getfixturevalue("browsers_seen") if request.config.getoption("fast") else set()
    yield
    started = sorted(seen)
    seen.clear()
    assert not started, "A fast test started a browser. Mark it `@pytest.mark.slow`."


def pytest_terminal_summary(terminalreporter):
    seconds = Counter()
    for reports in terminalreporter.stats.values():
        for report in reports:
            if isinstance(report, pytest.TestReport):
                seconds[file_of(report)] += report.duration
    if len(seconds) > len(LONGEST):
        terminalreporter.section("longest files")
        for name, total in seconds.most_common(2 * len(LONGEST)):
            terminalreporter.line(f"{total:6.0f} s  {name}")
