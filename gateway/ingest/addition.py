"""What an ingest is asked to do to one work, and what it reports."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field

from sqlalchemy.orm import Session

from gateway.catalogue import records
from gateway.catalogue.events import EventType
from gateway.ingest.edition import Source
from gateway.ingest.masters import Input


@dataclass(frozen=True)
class WorkDetails:
    """What is None stays as it was."""

    title: str | None = None
    entry: str | None = None
    live_url: str | None = None
    artist: str | None = None
    date: str | None = None
    description: str | None = None
    who: str | None = None
    """For the work's history; by default, the user who runs the command."""
    base_url: str | None = None
    """Where the files that are being added once were."""
    draft: bool = False
    """A work that this creates stays hidden until staff publish it."""


@dataclass(frozen=True)
class Addition:
    """All that is to happen to one work."""

    slug: str
    inputs: Sequence[Input] = ()
    details: WorkDetails = WorkDetails()
    fills_gaps: bool = False
    """The details replace nothing that the record already says."""
    identifiers: tuple[records.Identifier, ...] = ()
    notes: tuple[records.Note, ...] = ()
    supersedes: Callable[[Source], bool] = lambda _: False
    """Picks the artifacts that go, unless the inputs bring them again."""
    rebuilds: bool = False
    """The access copy is built again even if it is up to date."""
    keeps_corrections: bool = False
    """Inputs that the work already has stay withdrawn, and keep their address and first page."""
    patches: Mapping[Input, tuple[str, str]] = field(default_factory=dict)
    """For each input that is a patch: the address that it answers, and where it came from."""
    adopts: Sequence[Source] = ()
    """Masters of another work."""
    withdraws: Collection[str] = ()
    """The keys of masters, as in the next two."""
    reinstates: Collection[str] = ()
    addresses: Mapping[str, str] = field(default_factory=dict)
    event: tuple[EventType, str] | None = None
    """What the history says, in place of an account of the ingest."""
    inspect: Callable[[Session, "IngestReport"], None] = lambda _db, _report: None
    """Runs inside the transaction, once the work is recorded."""


@dataclass
class IngestReport:
    slug: str
    added: list[str] = field(default_factory=list)
    changed: bool = False
    warnings: list[str] = field(default_factory=list)
    created: bool = False
    withheld: list[str] = field(default_factory=list)
    work: str = ""
    """Its slug, title and artist, in words."""
    replaced: list[str] = field(default_factory=list)
    """Addresses at which a new file now hides an earlier one."""
    concerns: list[str] = field(default_factory=list)
