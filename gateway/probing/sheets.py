"""Packs trials onto sheets, so that one page load tests many specimens."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace

from gateway.catalogue.capabilities import Way
from gateway.probing import markup
from gateway.probing.markings import CELLS, Marking
from gateway.probing.specimens import Kind, Proof, Specimen
from gateway.probing.specimens.behaviours import Staging

SMALL_CELL = (144, 84)
ROOMY_CELL = (420, 230)

# More players at once would starve each other, or run out of drawing contexts.
_MOST_OF_A_KIND = {Kind.AUDIO: 15, Kind.VIDEO: 10, Kind.PLUGIN: 10}


@dataclass(frozen=True)
class Trial:
    """One specimen, brought in one way."""

    specimen: Specimen
    way: Way | None
    top_level: bool = False
    """A link that is followed in the whole window, for a browser without inline frames."""

    @property
    def staging(self) -> Staging | None:
        return self.specimen.maker if isinstance(self.specimen.maker, Staging) else None

    @property
    def alone(self) -> bool:
        fixed = self.specimen.fixed_signal is not None  # could be mistaken for a neighbour's
        moving = self.specimen.proof is Proof.MOVING_STRIPES  # a loading neighbour could push it
        return self.top_level or fixed or moving or bool(self.staging and self.staging.alone)

    @property
    def untouched(self) -> bool:
        return bool(self.staging and self.staging.untouched)


@dataclass(frozen=True)
class Sheet:
    trials: tuple[Trial, ...]
    patient: bool = False
    """Waits longer, because its negatives are final."""
    last_chance: bool = False

    @property
    def cell(self) -> markup.Size:
        return ROOMY_CELL if any(each.specimen.roomy for each in self.trials) else SMALL_CELL

    def halves(self) -> list["Sheet"]:
        middle = len(self.trials) // 2
        return [replace(self, trials=part) for part in (self.trials[:middle], self.trials[middle:])]


def columns(window: markup.Size, cell: markup.Size) -> int:
    return markup.room(window, cell)[0]


def pack(
    trials: Iterable[Trial], window: markup.Size, *, patient: bool = False, marking: Marking = CELLS
) -> list[Sheet]:
    """Links go on sheets of their own, since they are what brings up dialogs."""
    groups: dict[tuple[bool, bool], list[list[Trial]]] = {}
    singles = []
    for trial in trials:
        if trial.alone:
            singles.append(Sheet((trial,), patient=True))
            continue
        batches = groups.setdefault((trial.specimen.roomy, trial.way is Way.LINK), [])
        across, down = marking.room(window, Sheet((trial,)).cell)
        batch = next((each for each in batches if _has_room(each, trial, across * down)), None)
        if batch is None:
            batches.append([trial])
        else:
            batch.append(trial)
    shared = [Sheet(tuple(batch), patient) for batches in groups.values() for batch in batches]
    return shared + sorted(singles, key=lambda sheet: sheet.trials[0].untouched)


def _has_room(batch: list[Trial], trial: Trial, room: int) -> bool:
    kind = trial.specimen.kind
    alike = Counter(each.specimen.kind for each in batch)[kind]
    return len(batch) < room and alike < _MOST_OF_A_KIND.get(kind, room)
