"""How the commands that add many works report."""

import itertools
from collections import Counter
from collections.abc import Callable, Sequence

from gateway.cli.output import say
from gateway.ingest.outcomes import Outcome


def batch_progress(total: int | None = None) -> Callable[[Outcome], None]:
    numbers, of = itertools.count(1), f"/{total}" if total else ""
    return lambda done: say(f"[{next(numbers)}{of}] {done.state}: {done.work or done.source}")


def batch_lines(outcomes: Sequence[Outcome]) -> list[str]:
    counts = Counter(each.state for each in outcomes)
    lines = ["Files: " + ", ".join(f"{count} {state}" for state, count in counts.items()) + "."]
    open_ones = [each for each in outcomes if each.needs_person]
    lines += ["", "These need a person:"] if open_ones else []
    for each in sorted(open_ones, key=lambda each: each.state != "failed"):
        lines.append(f"{each.slug or each.source} ({each.state})")
        lines += [f"    {note}" for note in each.needs_person]
    return lines
