"""What every benchmark gives: one figure of ours beside one of a peer, from the same run."""

import os
from dataclasses import dataclass
from pathlib import Path

CORPUS = Path(os.environ.get("GATEWAY_CORPUS", Path(__file__).parents[2] / "shared" / "corpus"))


@dataclass(frozen=True)
class Row:
    what: str
    beside: str
    ours: float
    peer: float
    unit: str
    target: float
    at_least: bool
    """The ratio should be at least the target; otherwise at most."""

    @property
    def ratio(self) -> float:
        return self.ours / self.peer

    @property
    def met(self) -> bool:
        return self.ratio >= self.target if self.at_least else self.ratio <= self.target


@dataclass(frozen=True)
class Cost:
    """A figure for sizing a deployment. It has no peer and no target."""

    what: str
    value: float
    unit: str
