"""Puts a folder of works into a home, by the commands that every release has."""

import csv
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from gateway.catalogue.machines import get_machine
from gateway.machines.recorded import load_recorded_run
from gateway.machines.registering import refresh
from gateway.startup.opening import open_home
from gateway.support.errors import InputError
from gateway.support.textfiles import read_text

ROOT = Path(__file__).parents[1]
TABLE = "works.tsv"
"""Optional, in the folder. Its columns `slug`, `entry` and `year` describe the works."""
_LONGEST_RUN = 24 * 3600


def run_gateway(
    home: Path, *arguments: str, source: Path | None = None
) -> subprocess.CompletedProcess[str]:
    """`source` is a checkout to run in place of this one. Progress shows; results do not."""
    command = [sys.executable, "-m", "gateway", "--home", str(home.resolve()), *arguments]
    return subprocess.run(
        command,
        cwd=source,
        env=os.environ | ({"PYTHONPATH": str(source)} if source else {}),
        stdout=subprocess.PIPE,
        text=True,
        timeout=_LONGEST_RUN,
        check=False,
    )


def load_recorded_probes(home_folder: Path) -> None:
    """Real results of the stock machines on Debian 12, which save probing each of them again."""
    with open_home(home_folder) as home:
        with home.store.writing() as db:
            for path in (ROOT / "tests" / "recorded").glob("*.json"):
                load_recorded_run(db, get_machine(db, path.stem), path)
        refresh(home)


def ingest_folder(home: Path, folder: Path, source: Path | None = None) -> list[str]:
    """Gives the slugs. A work that is refused says why, and is left out."""
    if not folder.is_dir():
        raise InputError(f"{folder} is no folder. Name one that holds a folder for each work.")
    table = read_text(folder / TABLE, 1 << 24) if (folder / TABLE).exists() else ""
    rows = {row["slug"]: row for row in csv.DictReader(table.splitlines(), delimiter="\t")}

    def ingest(path: Path) -> str | None:
        slug = path.name.partition(".")[0].lower().replace("_", "-").replace(" ", "-")
        row = rows.get(slug, {})
        options = {"--work": slug, "--entry": row.get("entry"), "--date": row.get("year")}
        words = [f"{flag}={value}" for flag, value in options.items() if value]
        run = run_gateway(home, "ingest", str(path.resolve()), *words, source=source)
        return None if run.returncode else slug

    run_gateway(home, "machine", "list", source=source)  # makes the home
    if not source:
        load_recorded_probes(home)
    paths = [path for path in sorted(folder.glob("[!.]*")) if path.name != TABLE]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return list(filter(None, pool.map(ingest, paths)))
