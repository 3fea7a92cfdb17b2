"""`gateway ingest --each` beside a shell loop that runs `gateway ingest` for each work.

Both are whole commands on a fresh home that exists, in turns, and the median counts. The works are
the sub-folders of GATEWAY_WORKS, or else the corpus's sites and web archives, repeated under other
names until there are `WORKS` of them.
"""

import itertools
import os
import shutil
import statistics
import subprocess
import sys
import time
from pathlib import Path

from benchmarks.rows import CORPUS, Cost, Row
from gateway.startup.opening import open_home

ROUNDS = int(os.environ.get("GATEWAY_ROUNDS", 3))
WORKS = 53


def _lay_out(folder):
    if named := os.environ.get("GATEWAY_WORKS"):
        found = [path for path in Path(named).iterdir() if path.is_dir()]
    else:
        found = [path for path in (CORPUS / "sites").iterdir() if path.is_dir()]
        found += (CORPUS / "archives").iterdir()
    for number, path in zip(range(WORKS), itertools.cycle(sorted(found))):
        if path.is_dir():
            shutil.copytree(path, folder / f"work-{number}")
        else:
            (folder / f"work-{number}").mkdir(parents=True)
            shutil.copy(path, folder / f"work-{number}")
    return folder


def _seconds(home, commands):
    with open_home(home):
        pass
    started = time.perf_counter()
    for words in commands:
        command = [sys.executable, "-m", "gateway", "--home", home, "ingest", *words]
        subprocess.run(command, check=True, capture_output=True, timeout=1200)
    return time.perf_counter() - started


def measure(folder: Path) -> list[Row | Cost]:
    works, ours, loop = _lay_out(folder / "works"), [], []
    singly = [(path, "--work", path.name) for path in sorted(works.iterdir())]
    for number in range(ROUNDS):
        ours.append(_seconds(folder / f"each-{number}", [(works, "--each")]))
        loop.append(_seconds(folder / f"loop-{number}", singly))
    rates = (WORKS * 60 / statistics.median(times) for times in (ours, loop))
    what = f"Ingest of {WORKS} works with `--each`"
    return [Row(what, "A shell loop of `gateway ingest`", *rates, "works a minute", 5, True)]
