"""Reads from /proc how hard a process and its descendants have worked, and what they hold."""

import contextlib
import functools
import os
import re
import time
from collections import defaultdict
from pathlib import Path

_MEMORY_LINE = re.compile(rb"^(?:RssAnon|RssShmem|VmSwap|VmPTE):\s*(\d+) kB", re.MULTILINE)


class _Census:
    def __init__(self) -> None:
        self._children: dict[int, list[int]] = defaultdict(list)
        self.ticks: dict[int, int] = {}
        for folder in Path("/proc").iterdir():
            if folder.name.isdigit():
                with contextlib.suppress(OSError, IndexError):  # it may end as it is read
                    # The name comes first, in brackets, and may hold anything.
                    fields = (folder / "stat").read_bytes().rpartition(b")")[2].split()
                    self._children[int(fields[1])].append(int(folder.name))
                    self.ticks[int(folder.name)] = sum(map(int, fields[11:15]))

    def tree(self, root: int) -> set[int]:
        found, waiting = set(), [root] if root in self.ticks else []
        while waiting:
            if (process := waiting.pop()) not in found:
                found.add(process)
                waiting += self._children.get(process, ())
        return found


@functools.lru_cache(maxsize=1)
def _shared_census(_second: int) -> _Census:
    """Every guest is watched, and one walk through /proc serves them all."""
    return _Census()


def processor_seconds_of_tree(root: int) -> float | None:
    """User and system time, with that of children that have ended. None if `root` is not seen."""
    census = _Census()
    tree = census.tree(root)
    return sum(census.ticks[each] for each in tree) / os.sysconf("SC_CLK_TCK") if tree else None


def memory_bytes_of_tree(root: int) -> int:
    """What cannot be read back from a file. Pages that two processes share count twice."""
    kilobytes = 0
    for process in _shared_census(int(time.monotonic())).tree(root):
        with contextlib.suppress(OSError):
            status = Path(f"/proc/{process}/status").read_bytes()
            kilobytes += sum(map(int, _MEMORY_LINE.findall(status)))
    return kilobytes << 10
