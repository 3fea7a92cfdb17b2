"""Fills a home, and backs it up, with the release's code and its test helpers.

Prints an API token, and what some commands gave as JSON.
"""

import contextlib
import io
import json
import sys
from pathlib import Path

from gateway.collection.opening import open_home
from tests.works import PLUGINS, teach

from gateway.cli.main import main
from gateway.staff.accounts import set_password
from tests.catalogue import PASSWORD
from tests.exports.stock import stock

folder = Path(sys.argv[1])


def run(*words):
    with contextlib.redirect_stdout(io.StringIO()) as said:
        assert main(["--home", str(folder / "home"), "--json", *map(str, words)]) == 0, words
    return json.loads(said.getvalue())


with open_home(folder / "home") as home:
    teach(home, "default", PLUGINS)
    teach(home, "default-ruffle")
    stock(home)
    set_password(home, "ada", PASSWORD)
run("probe", "dillo", "--only", "fmt/11")
run("rehearse", "crawled", "--machine", "dillo", "--quick")
run("rights", "restrict", "tagged", "--until", "2999", "--name", "Takedown")
token = run("token", "add", "nightly", "--scope", "probe", "--scope", "machines")["token"]
run("export", "-o", folder / "catalogue.json")
run("backup", folder / "backup")
print(
    json.dumps(
        {"token": token, "said": {line: run(*line.split()) for line in json.load(sys.stdin)}}
    )
)
