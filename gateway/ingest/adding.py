"""Adds artifacts to one work or to several, all or nothing.

Everything is built in a scratch folder. Only then is it moved in, and recorded in one transaction.
"""

import contextlib
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from gateway.catalogue.urls import clean_url
from gateway.home import Home
from gateway.ingest import placing
from gateway.ingest.addition import Addition as Addition
from gateway.ingest.addition import IngestReport as IngestReport
from gateway.ingest.addition import WorkDetails as WorkDetails
from gateway.ingest.edition import Progress
from gateway.ingest.masters import Input, printable, sources
from gateway.ingest.placing import WAIT_SECONDS
from gateway.ingest.placing import tidy as tidy
from gateway.ingest.recording import record_staged
from gateway.ingest.staging import held_sources as held_sources
from gateway.ingest.staging import stage
from gateway.support.errors import GatewayError, InputError
from gateway.support.scratch import Scratch, remove_abandoned


def check_slug(slug: str) -> str:
    """A slug becomes a host name, so it follows the rules for one."""
    if not re.fullmatch(r"[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?", slug.lower()):
        suggestion = re.sub(r"[^a-z0-9]+", "-", slug.lower())[:63].strip("-") or "my-work"
        raise InputError(
            f"{slug!r} cannot name a work. Use up to 63 letters, digits and inner hyphens, "
            f"such as {suggestion}."
        )
    return slug.lower()


def ingest(
    home: Home,
    paths: Sequence[Path],
    slug: str,
    details: WorkDetails | None = None,
    progress: Progress = lambda _step, _files: None,
    *,
    dry_run: bool = False,
) -> IngestReport:
    """With no paths, brings a work up to date with the signature file. Blocks."""
    slug, details = check_slug(slug), details or WorkDetails()
    if details.live_url and not clean_url(details.live_url):
        raise InputError(
            f"The live URL {details.live_url!r} must be a whole http or https address."
        )
    inputs = [Input(source) for path in paths for source in sources(path, home.path)]
    with home.lock(f"work-{slug}", wait=WAIT_SECONDS):
        return ingest_all(home, [Addition(slug, inputs, details)], progress, dry_run=dry_run)[0]


def ingest_all(
    home: Home,
    additions: Sequence[Addition],
    progress: Progress = lambda _step, _files: None,
    *,
    dry_run: bool = False,
) -> list[IngestReport]:
    """A dry run does all the work, so that it meets every fault, and then keeps none. Blocks."""
    remove_abandoned(home.scratch)
    with _explained(home, additions), Scratch(home.scratch) as scratch:
        staged = [stage(home, each, scratch / each.slug, progress) for each in additions]
        moves = [] if dry_run else [move for each in staged for move in each.moves]
        for built, _ in moves:
            placing.flush(built)
        with placing.settled_files(home):
            for built, target in moves:
                placing.move_in(built, target)
            with home.store.writing() as db:
                for each in staged:
                    record_staged(home, db, each, dry_run=dry_run)
                if dry_run:
                    db.rollback()
    return [each.report for each in staged]


@contextlib.contextmanager
def _explained(home: Home, additions: Sequence[Addition]) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        names = [printable(given.path) for each in additions for given in each.inputs]
        named = ", ".join(names[:3]) + (" and more" if names[3:] else "") or additions[0].slug
        raise GatewayError(
            f"{named}: could not be ingested ({error.strerror or error}). Nothing was changed. "
            f"Check the free space and rights of {home.path}."
        ) from error
