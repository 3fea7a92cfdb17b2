import contextlib
import os
import shutil
from pathlib import Path

import pytest
from playwright.async_api import async_playwright, expect

from gateway.catalogue.machine_spec import read_machine_file
from gateway.home import Home
from gateway.runtimes.registry import obstacle
from gateway.startup.opening import open_home
from gateway.support.shipped_files import shipped_folder
from tests.helpers.common import require
from tests.helpers.works import PLUGINS, teach

pytest_plugins = ["tests.helpers.schedule", "tests.runtimes.engine"]


@pytest.fixture(scope="session")
def corpus():
    default = Path(__file__).parents[2] / "shared" / "corpus"
    folder = Path(os.environ.get("GATEWAY_CORPUS", default))
    require(folder.is_dir(), "The corpus is missing; set GATEWAY_CORPUS to its folder.")
    return folder


@pytest.fixture(scope="session")
def cases(corpus):
    folder = corpus.with_name("cases")
    require(folder.is_dir(), "The folder of cases is missing; it belongs beside the corpus.")
    return folder


@pytest.fixture(scope="session")
def taught_folder(tmp_path_factory):
    """A home whose machines have imagined results: today's browsers, and one that plays all."""
    with open_home(tmp_path_factory.mktemp("taught") / "home") as home:
        teach(home, "default", PLUGINS)
        teach(home, "default-ruffle")
        teach(home, "webkit-2016")
        return home.path


@pytest.fixture(scope="session")
def copy_home(taught_folder, tmp_path_factory):
    def copy(config=None):
        path = shutil.copytree(taught_folder, tmp_path_factory.mktemp("copy") / "home")
        if config:
            (path / "config.yaml").write_text(config)
        return Home(path)

    return copy


@pytest.fixture
def home(copy_home):
    with contextlib.closing(copy_home()) as home:
        yield home


@pytest.fixture(scope="session")
def guests():
    for name in ("dillo", "netsurf", "webkit-2016"):
        reason = obstacle(read_machine_file(shipped_folder("machines") / f"{name}.yaml"))
        require(not reason, reason)


@pytest.fixture
async def browser():
    """Debian's Chromium, which can resolve no name beyond this host."""
    program = shutil.which("chromium")
    require(program, "Chromium is missing.")
    rules = "MAP *.test 127.0.0.1, MAP *.localhost 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    async with async_playwright() as playwright:
        launched = await playwright.chromium.launch(
            executable_path=program, args=[f"--host-resolver-rules={rules}"]
        )
        yield launched
        await launched.close()


@pytest.fixture
async def tab(browser):
    context = await browser.new_context(
        viewport={"width": 1280, "height": 900}, ignore_https_errors=True
    )
    context.set_default_timeout(90_000)
    expect.set_options(timeout=90_000)
    return await context.new_page()
