"""Measures a probe run: its time, its repeatability, and its gain over a launch per specimen.

python benchmarks/probe_batching.py MACHINE [--runs 3] [--busy] [--sample 12]
"""

import argparse
import asyncio
import contextlib
import random
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Iterator, Sequence

from gateway.catalogue.machine_spec import MachineSpec, read_machine_file
from gateway.probing.engine import probe_machine
from gateway.probing.specimens import Specimen, load_specimens
from gateway.support.shipped_files import shipped_folder

Verdicts = dict[str, str]


def timed_run(spec: MachineSpec, specimens: Sequence[Specimen]) -> tuple[float, Verdicts]:
    started = time.monotonic()
    outcome = asyncio.run(probe_machine(spec, specimens))
    if not outcome.valid:
        sys.exit(f"The run is void: {outcome.cause}")
    verdicts = {f"{each.specimen} {each.way}": each.verdict.value for each in outcome.observations}
    return time.monotonic() - started, verdicts


@contextlib.contextmanager
def one_core_busy() -> Iterator[None]:
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as spinner:
        try:
            yield
        finally:
            spinner.kill()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("machine", help="the id of a stock machine")
    parser.add_argument("--runs", type=int, default=1, help="full runs to compare")
    parser.add_argument("--busy", action="store_true", help="keep a core busy in the last run")
    parser.add_argument("--sample", type=int, default=12, help="specimens to launch one by one")
    options = parser.parse_args()
    spec = read_machine_file(shipped_folder("machines") / f"{options.machine}.yaml")
    specimens = load_specimens()

    runs = []
    for number in range(1, options.runs + 1):
        busy = options.busy and number == options.runs
        with one_core_busy() if busy else contextlib.nullcontext():
            runs.append(timed_run(spec, specimens))
        tally = dict(Counter(runs[-1][1].values()))
        print(f"run {number}{' (busy)' * busy}: {runs[-1][0]:.0f} s, {tally}", flush=True)
    trials = {trial for _, verdicts in runs for trial in verdicts}
    unsteady = sorted(t for t in trials if len({verdicts.get(t) for _, verdicts in runs}) > 1)
    print(f"{len(unsteady)} of {len(trials)} verdicts differ between runs")
    for trial in unsteady:
        print(f"  {trial}: {[verdicts.get(trial) for _, verdicts in runs]}")

    if options.sample:
        sample = random.Random(0).sample(specimens, options.sample)
        mean = sum(timed_run(spec, [each])[0] for each in sample) / len(sample)
        alone = mean * len(specimens)
        print(f"one launch per specimen: {mean:.1f} s each, {alone:.0f} s for {len(specimens)}")
        print(f"ratio: {runs[0][0] / alone:.2f}")
    return 1 if unsteady else 0


if __name__ == "__main__":
    sys.exit(main())
