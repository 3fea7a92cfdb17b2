"""Runs the benchmarks that are named, or all of them, and writes their table into the docs."""

import importlib
import os
import platform
import re
import sys
import tempfile
from datetime import date
from pathlib import Path

from benchmarks.rows import Cost, Row

NAMES = ("serving", "launch", "streaming", "ingest", "batch", "scale", "shared_queue")
PAGE = Path(__file__).parents[1] / "docs" / "performance.md"


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def table(results: list[Row | Cost]) -> str:
    lines = ["| What | Beside | Ours | Peer | Ratio | Target |", "| --- |" + " --- |" * 5]
    for row in results:
        if isinstance(row, Row):
            target = (
                f"{'≥' if row.at_least else '≤'} {row.target:g}{'' if row.met else ', **missed**'}"
            )
            figures = (f"{_figure(row.ours)} {row.unit}", _figure(row.peer), _figure(row.ratio))
            lines.append(f"| {' | '.join((row.what, row.beside, *figures, target))} |")
    for cost in results:
        if isinstance(cost, Cost):
            lines.append(f"| {cost.what} | | {_figure(cost.value)} {cost.unit} | | | |")
    return "\n".join(lines)


def main(names: list[str]) -> None:
    if unknown := set(names) - set(NAMES):
        sys.exit(f"There is no benchmark {min(unknown)!r}. Choose from: {', '.join(NAMES)}.")
    # The peers were compiled when they were installed, as a wheel of ours would be.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    results: list[Row | Cost] = []
    for name in names or NAMES:
        print(f"Measuring {name}", file=sys.stderr, flush=True)
        with tempfile.TemporaryDirectory() as folder:
            found = importlib.import_module(f"benchmarks.{name}").measure(Path(folder))
        print(table(found), flush=True)
        results += found
    if not names:
        host = f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}"
        text = f"{table(results)}\n\nMeasured on {date.today()}: {host}.\n"
        between = r"(?s)(?<=<!-- table -->\n).*(?=<!-- end -->)"
        PAGE.write_text(re.sub(between, lambda _: text, PAGE.read_text()))


if __name__ == "__main__":
    main(sys.argv[1:])
