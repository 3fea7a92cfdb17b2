"""What became of one work in a batch."""

from dataclasses import dataclass, field


@dataclass
class Outcome:
    slug: str
    source: str
    state: str
    """new, attached (to a record that was there), unchanged, skipped or failed."""
    work: str = ""
    needs_person: list[str] = field(default_factory=list)
