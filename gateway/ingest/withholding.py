"""Access rules that came with a pywb collection. What they close never enters an access copy."""

import contextlib
import select
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from pydantic import BaseModel

from gateway.errors import GatewayError

ANSWER_SECONDS = 60
EXACT = "###"
EVERYTHING = "*,"
_CHILD = Path(__file__).with_name("url_keys_child.py")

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


@contextlib.contextmanager
def withholding(files: Sequence[Path]) -> Iterator[Withholds]:
    """Keys come from pywb itself, since one that differed from its own would miss a rule."""
    sets = [
        each for file in files for each in AccessRules.model_validate_json(file.read_bytes()).sets
    ]
    if not sets:
        yield lambda _url, _timestamp: False
        return
    pipe, command = subprocess.PIPE, [sys.executable, "-P", str(_CHILD)]
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL) as child:

        def withholds(url: str, timestamp: str) -> bool:
            key = _key(child, url)
            return not key or any(each.withholds(key, timestamp) for each in sets)

        try:
            yield withholds
        finally:
            child.kill()


def _key(child: subprocess.Popen[bytes], url: str) -> str:
    assert child.stdin and child.stdout
    answers = select.poll()
    answers.register(child.stdout, select.POLLIN)
    with contextlib.suppress(BrokenPipeError):
        child.stdin.write(f"{url}\n".encode())
        child.stdin.flush()
        if answers.poll(ANSWER_SECONDS * 1000) and (line := child.stdout.readline()):
            return line.decode(errors="replace").strip()
    raise GatewayError("pywb could not check the work's access rules. Run `gateway doctor`.")
