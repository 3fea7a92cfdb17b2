"""What every kind of import is given, and what it reports."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from gateway.catalogue.events import operator
from gateway.ingest.outcomes import Outcome


@dataclass(frozen=True)
class ImportOptions:
    dry_run: bool = False
    work: str | None = None
    """The slug of the one work that a report or a bag is about."""
    mapping: Path | None = None
    overwrite: bool = False
    """The file's values replace the catalogue's. Otherwise they only fill gaps."""
    encoding: str | None = None
    who: str = field(default_factory=operator)
    draft: bool = False
    """The works that a table adds stay hidden until staff publish them."""
    files_from: Path | None = None
    """The folder that holds the files that a sheet names; by default, the sheet's own."""
    progress: Callable[[int], Callable[[Outcome], None]] = lambda _total: lambda _done: None


@dataclass(frozen=True)
class Skip:
    where: str
    """A line, an entity or a file."""
    why: str


@dataclass
class ImportReport:
    kind: str
    """What the file turned out to be, such as "catalogue table"."""
    works: int = 0
    """The distinct works in the file."""
    added: int = 0
    changed: int = 0
    skipped: list[Skip] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    files: list[Outcome] = field(default_factory=list)
    """For each work whose row names files."""
