"""Works rehearsed an hour, beside release 0c04836 on the same works and cores."""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.work_folders import ROOT, ingest_folder, run_gateway
from gateway.support.errors import GatewayError

RELEASE = "0c04836"
TARGET = 3


def check_out_release(folder: Path) -> Path:
    archive = folder.with_suffix(".tar")
    folder.mkdir()
    for command in (
        ["git", "-C", ROOT, "archive", "--output", archive, RELEASE],
        ["tar", "-xf", archive, "-C", folder],
    ):
        subprocess.run(list(map(str, command)), check=True, timeout=120)
    (folder / "gateway" / "vendor").symlink_to(ROOT / "gateway" / "vendor")
    return folder


def works_an_hour(works: Path, home: Path, source: Path | None) -> float:
    """Only the rehearsals are timed. The release's do not depend on probe results."""
    count = len(ingest_folder(home, works, source))
    started = time.monotonic()
    reports = json.loads(run_gateway(home, "rehearse", "--stale", "--json", source=source).stdout)
    seconds = time.monotonic() - started
    failed = sum(not (each["opened"] or each.get("skipped")) for each in reports)
    print(
        f"{RELEASE if source else 'now'}: {count} works and {len(reports)} variants "
        f"in {seconds:.0f} s; {failed} did not open"
    )
    return count * 3600 / seconds


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("works", type=Path, help="each folder or archive in it is a work")
    works = parser.parse_args().works
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        try:
            ours = works_an_hour(works, scratch / "now", None)
            peer = works_an_hour(works, scratch / "then", check_out_release(scratch / "release"))
        except GatewayError as error:
            print(error, file=sys.stderr)
            return 2
    print(f"{ours:.0f} works an hour against {peer:.0f}: {ours / peer:.2f}x (target {TARGET}x)")
    return 0


if __name__ == "__main__":
    sys.exit(main())
