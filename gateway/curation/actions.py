"""The corrections that commands, staff pages and the API all offer, by name."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from gateway.catalogue.records import Status
from gateway.curation import artifacts, lifecycle
from gateway.curation.changes import Signature
from gateway.home import Home
from gateway.ingest.adding import IngestReport
from gateway.support.errors import InputError, NotFoundError


@dataclass(frozen=True)
class Done:
    slug: str
    """The work to look at now."""
    changed: bool = True
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Action:
    summary: str
    run: Callable[..., IngestReport | str]
    """Takes the home, the work, the values that it needs, and the signature."""
    needs: tuple[str, ...] = ()
    reads_files: bool = False

    @property
    def group(self) -> str:
        """The command that it belongs to."""
        return "artifact" if "artifact" in self.needs else "work"


def _to(status: Status) -> Callable[[Home, str, Signature], str]:
    return lambda home, work, signature: lifecycle.set_status(home, work, status, signature)


ACTIONS = {
    "withdraw": Action(
        "Take an artifact out of a work, and keep its master",
        artifacts.withdraw,
        ("artifact",),
        reads_files=True,
    ),
    "reinstate": Action(
        "Put a withdrawn artifact back", artifacts.reinstate, ("artifact",), reads_files=True
    ),
    "move": Action(
        "Move an artifact to another work", artifacts.move, ("artifact", "to"), reads_files=True
    ),
    "address": Action(
        "Give a folder its original address",
        artifacts.set_address,
        ("artifact", "url"),
        reads_files=True,
    ),
    "entry": Action("Choose the first page", artifacts.set_entry, ("entry",), reads_files=True),
    "publish": Action("Show a draft to visitors", _to(Status.PUBLISHED)),
    "unpublish": Action("Make a work a draft", _to(Status.DRAFT)),
    "rename": Action("Change the slug; the old address redirects", lifecycle.rename, ("new_slug",)),
    "merge": Action(
        "Merge a work into another; its address redirects",
        lifecycle.merge,
        ("to",),
        reads_files=True,
    ),
    "delete": Action("Delete a work, and keep its masters", _to(Status.DELETED)),
    "undelete": Action("Bring a deleted work back, as a draft", lifecycle.undelete),
    "embargo": Action("Hide a work until a date", lifecycle.embargo, ("until",)),
    "takedown": Action("Hide a work until the takedown is lifted", lifecycle.take_down),
    "lift": Action("End a work's own embargoes and takedowns", lifecycle.lift),
    "pin": Action("Make one variant the first choice", lifecycle.pin, ("variant",)),
    "unpin": Action(
        "Let the ranking choose again", lambda home, work, by: lifecycle.pin(home, work, "", by)
    ),
}


def checked(name: str, values: Mapping[str, Any]) -> Action:
    if not (action := ACTIONS.get(name)):
        raise NotFoundError(f"There is no action {name[:40]!r}. Use one of: {', '.join(ACTIONS)}.")
    for need in action.needs:
        if not isinstance(values.get(need), str) or not values[need].isprintable():
            raise InputError(f"To {name}, give `{need}` as one line of text.")
    return action


def perform(
    home: Home, name: str, work: str, values: Mapping[str, Any], signature: Signature
) -> Done:
    """Blocks."""
    action = checked(name, values)
    done = action.run(home, work, *(values[need] for need in action.needs), signature)
    return Done(done) if isinstance(done, str) else done_of(done)


def done_of(report: IngestReport) -> Done:
    return Done(report.slug, report.changed, report.warnings)


def purge(home: Home, work: str, artifact: str | None, signature: Signature) -> str:
    """Not among the actions, since each door must ask for confirmation. Blocks."""
    if artifact:
        return artifacts.purge(home, work, artifact, signature).slug
    return lifecycle.purge(home, work, signature)
