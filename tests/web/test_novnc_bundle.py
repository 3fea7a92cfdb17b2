import shutil
import subprocess

import pytest
from aiohttp import web
from aiohttp.test_utils import TestClient, TestServer

from gateway.support.errors import GatewayError
from gateway.web.visitor.novnc_bundle import link, serve_novnc
from tests.helpers.common import require
from tests.helpers.works import write_tree

MODULES = {
    "main.js": """import * as Counter from "./lib/counter.js";
import { step as advance,
         late } from './lib/counter.js'
import Box from "./lib/box.js";
advance();
export default [Counter.count, late, new Box().count, Counter.total];""",
    "lib/counter.js": """export let count = 0;
export let late = "early";
export function step() { count++; }
const own = 7;
export { own as total };
late = await Promise.resolve("late");""",
    "lib/box.js": """import * as Counter from "../lib/counter.js";
export default class Box { count = Counter.count; }""",
}


@pytest.mark.slow
def test_linked_modules_give_what_separate_ones_do(tmp_path):
    require(shutil.which("node"), "Node.js is missing.")
    write_tree(tmp_path, {**MODULES, "package.json": '{"type": "module"}'})
    (tmp_path / "linked.js").write_text(link(tmp_path / "main.js"))
    for name in ("main", "linked"):
        script = f"import('./{name}.js').then((m) => console.log(JSON.stringify(m.default)))"
        assert subprocess.check_output(["node", "-e", script], cwd=tmp_path) == b'[1,"late",1,7]\n'


@pytest.mark.slow
def test_a_missing_module_is_named(tmp_path):
    write_tree(tmp_path, {"main.js": 'export * from "./other.js";'})
    with pytest.raises(GatewayError, match=r"(?s)main\.js cannot be linked.*other\.js"):
        link(tmp_path / "main.js")


async def test_novnc_is_sent_packed_and_only_once():
    app = web.Application()
    app.router.add_get("/", serve_novnc)
    async with TestClient(TestServer(app)) as client:
        first = await client.get("/")
        assert first.headers["Content-Encoding"] == "gzip" and "003.008" in await first.text()
        plain = await client.get("/", headers={"Accept-Encoding": "identity"})
        assert "Content-Encoding" not in plain.headers and await plain.read() == await first.read()
        again = await client.get("/", headers={"If-None-Match": first.headers["ETag"]})
        assert again.status == 304
