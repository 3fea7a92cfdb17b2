"""Reads from /proc how hard a process and its descendants have worked."""

import contextlib
import os
from collections import defaultdict
from pathlib import Path


def processor_seconds_of_tree(root: int) -> float | None:
    """User and system time, with that of children that have ended. None if `root` is not seen."""
    children: dict[int, list[int]] = defaultdict(list)
    ticks: dict[int, int] = {}
    for folder in Path("/proc").iterdir():
        if folder.name.isdigit():
            with contextlib.suppress(OSError, IndexError):  # it may end as it is read
                # The name comes first, in brackets, and may hold anything.
                fields = (folder / "stat").read_bytes().rpartition(b")")[2].split()
                children[int(fields[1])].append(int(folder.name))
                ticks[int(folder.name)] = sum(map(int, fields[11:15]))
    if root not in ticks:
        return None
    total, waiting = 0, [root]
    while waiting:
        process = waiting.pop()
        total += ticks[process]
        waiting += children.pop(process, [])
    return total / os.sysconf("SC_CLK_TCK")
