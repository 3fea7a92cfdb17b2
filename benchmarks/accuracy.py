"""Measures how true the lights are on a folder of works. docs/score.md has the method.

The first run rehearses the works, and writes their screens and a blank `labels.tsv`. Once the
labels are filled in from the screens, the next run prints the table. Neither shows a light before.
"""

import argparse
import csv
import json
import sys
from collections import Counter
from pathlib import Path

from benchmarks.accuracy_screens import write_screens
from benchmarks.work_folders import ingest_folder, run_gateway
from gateway.catalogue.works import Mode, get_work
from gateway.startup.opening import open_home
from gateway.support.errors import GatewayError, InputError
from gateway.support.textfiles import read_text
from gateway.views.variants import ranked_variants

RIGHT_LIGHT = {"works": "green", "flawed": "yellow", "broken": "red"}
LIGHTS = ("green", "yellow", "red", "none")

Lights = dict[str, dict[str, str]]
"""By work, then by machine, the first choice first."""


def read_lights(home_folder: Path, slugs: list[str]) -> Lights:
    with open_home(home_folder) as home, home.store.reading() as db:
        return {
            slug: {
                variant.machine_id: variant.light
                for variant in ranked_variants(get_work(db, slug))
                if variant.mode != Mode.LIVE
            }
            for slug in slugs
        }


def write_blank_labels(path: Path, lights: Lights) -> None:
    """In the order of the alphabet, which gives no light away."""
    rows = [f"{slug}\t{machine}\t" for slug in sorted(lights) for machine in sorted(lights[slug])]
    path.write_text("\n".join(["work\tmachine\tlabel", *rows, ""]), "utf-8")


def read_labels(path: Path) -> dict[tuple[str, str], str]:
    labels = {}
    rows = csv.DictReader(read_text(path, 1 << 24).splitlines(), delimiter="\t", restval="")
    for row in rows:
        label = row.get("label", "").strip().lower()
        if label and label not in RIGHT_LIGHT:
            raise InputError(f"{path}, line {rows.line_num}: write works, flawed or broken.")
        if label:
            labels[row["work"], row["machine"]] = label
    return labels


def summarise(lights: Lights, labels: dict[tuple[str, str], str]) -> list[str]:
    pairs = {
        (slug, machine): (light, labels[slug, machine])
        for slug, variants in lights.items()
        for machine, light in variants.items()
        if (slug, machine) in labels
    }
    counts = Counter(pairs.values())
    wrong = {key: pair for key, pair in pairs.items() if RIGHT_LIGHT[pair[1]] != pair[0]}
    broken = sum(label == "broken" for _, label in pairs.values())
    firsts = {slug: pairs.get((slug, next(iter(each), ""))) for slug, each in lights.items()}
    playable = {slug for (slug, _), (_, label) in pairs.items() if label == "works"}
    misled = sorted(slug for slug in playable if (firsts[slug] or ("", ""))[1] != "works")
    return [
        "All variants:",
        *_table(counts),
        "First choices:",
        *_table(Counter(filter(None, firsts.values()))),
        f"Lights that match their label: {_share(len(pairs) - len(wrong), len(pairs))}",
        f"Broken variants that are green: {_share(counts['green', 'broken'], broken)}",
        f"Broken variants that are yellow: {_share(counts['yellow', 'broken'], broken)}",
        "The first choice works, where any variant does: "
        + _share(len(playable) - len(misled), len(playable)),
        f"Variants with no label: {sum(map(len, lights.values())) - len(pairs)}",
        *(f"  {' on '.join(key)}: {' but '.join(pair)}" for key, pair in sorted(wrong.items())),
        *(f"  {slug}: a variant works, and it is not the first choice" for slug in misled),
    ]


def _table(counts: Counter[tuple[str, str]]) -> list[str]:
    rows = [
        f"| {light} | {' | '.join(str(counts[light, label]) for label in RIGHT_LIGHT)} |"
        for light in LIGHTS
        if any(counts[light, label] for label in RIGHT_LIGHT)
    ]
    return ["", "| Light | Works | Flawed | Broken |", "| --- | --- | --- | --- |", *rows, ""]


def _share(part: int, whole: int) -> str:
    return f"{part} of {whole}" + (f" ({part / whole:.0%})" if whole else "")


def measure(works: Path, results: Path, *, probe: bool) -> list[str]:
    """Each step is left out once its result is there, so a run that was stopped goes on."""
    home, ingested, labels = results / "home", results / "works.json", results / "labels.tsv"
    if not ingested.exists():
        results.mkdir(parents=True, exist_ok=True)
        ingested.write_text(json.dumps(ingest_folder(home, works)))
    if probe:
        run_gateway(home, "probe", "--stale")
    run_gateway(home, "rehearse", "--stale")
    lights = read_lights(home, json.loads(ingested.read_text()))
    if not labels.exists():
        write_screens(home, list(lights), results / "screens")
        write_blank_labels(labels, lights)
    if given := read_labels(labels):
        return summarise(lights, given)
    return [f"Look at {results / 'screens'}, fill in {labels}, and run this again."]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("works", type=Path, help="each folder or archive in it is a work")
    parser.add_argument("--results", type=Path, help="by default, WORKS-accuracy beside it")
    parser.add_argument("--probe", action="store_true", help="probe here; use no recorded results")
    arguments = parser.parse_args()
    works = arguments.works.resolve()
    results = arguments.results or works.with_name(f"{works.name}-accuracy")
    try:
        lines = measure(works, results, probe=arguments.probe)
    except GatewayError as error:
        print(error, file=sys.stderr)
        return 2
    print(*lines, sep="\n")
    return 0


if __name__ == "__main__":
    sys.exit(main())
