"""Access rules that came with a pywb collection. What they close never enters an access copy."""

from collections.abc import Callable, Sequence
from pathlib import Path

from pydantic import BaseModel

from gateway.ingest.url_keys import KeyOf

EXACT = "###"
EVERYTHING = "*,"

Withholds = Callable[[str, str], bool]
"""Takes a capture's address and timestamp."""


class Span(BaseModel):
    """Capture times between two timestamps, both left out."""

    after: str = ""
    before: str = "9"

    def holds(self, timestamp: str) -> bool:
        return self.after < timestamp < self.before


class Rule(BaseModel):
    allows: bool
    ignores_embargo: bool = False
    span: Span = Span()
    """Outside it, the default decides."""


class RuleSet(BaseModel):
    allows: bool = True
    """The default."""
    embargo: Span | None = None
    rules: dict[str, list[Rule]] = {}
    """By the start of the keys that they govern."""

    def withholds(self, key: str, timestamp: str) -> bool:
        """The most specific key decides, as in pywb. Among rules of one key, any refusal wins."""
        starts = (key + EXACT, *(key[:end] for end in range(len(key), 0, -1)), EVERYTHING)
        default = Rule(allows=self.allows)
        found = next((self.rules[start] for start in starts if start in self.rules), [default])
        embargoed = bool(self.embargo and self.embargo.holds(timestamp))
        applied = (rule if rule.span.holds(timestamp) else default for rule in found)
        return any(not rule.allows or (embargoed and not rule.ignores_embargo) for rule in applied)


class AccessRules(BaseModel):
    sets: list[RuleSet]


def withholding(files: Sequence[Path], key_of: KeyOf) -> Withholds:
    sets = [
        each for file in files for each in AccessRules.model_validate_json(file.read_bytes()).sets
    ]
    return lambda url, timestamp: any(
        not (key := key_of(url)) or each.withholds(key, timestamp) for each in sets
    )
