"""Reads pywb's access control files and settings into rules that can only be as strict, or more."""

import json
import re
from collections.abc import Iterable, Mapping
from datetime import timedelta
from pathlib import Path
from typing import Any

from gateway.catalogue.resources import TIMESTAMP
from gateway.ingest.withholding import Rule, RuleSet, Span
from gateway.store.tables import now
from gateway.support.errors import InputError
from gateway.support.textfiles import read_text

MAX_RULE_BYTES = 64 << 20
_ALLOWING = ("allow", "allow_ignore_embargo")
# The longest that each can be.
_DAYS = {"years": 366, "months": 31, "weeks": 7, "days": 1}


def read_rules(places: Iterable[Path], settings: Mapping[str, Any], config: Path) -> RuleSet:
    """`places` are files and folders of them. A rule that cannot be read stops the import."""
    found = RuleSet(allows=settings.get("default_access", "allow") in _ALLOWING)
    if embargo := settings.get("embargo"):
        try:
            if embargo.get("access") != "allow":
                found.embargo = _span(embargo, closes=True)
        except (ValueError, TypeError, AttributeError, OverflowError) as error:
            raise InputError(f"{config}: the embargo cannot be read. Correct it.") from error
    for place in places:
        for file in _rule_files(place):
            for number, line in enumerate(read_text(file, MAX_RULE_BYTES).splitlines(), 1):
                try:
                    _add(found, line.strip())
                except (ValueError, TypeError, AttributeError, OverflowError, RecursionError):
                    raise InputError(
                        f"{file}: line {number} is not an access rule, so the gateway cannot tell "
                        "what must stay closed. Correct it."
                    ) from None
    return found


def _rule_files(place: Path) -> list[Path]:
    if not place.is_dir():
        return [place]
    try:
        return sorted(path for path in place.iterdir() if path.suffix.lower() == ".aclj")
    except OSError as error:
        raise InputError(
            f"{place}: cannot be read ({error.strerror}). Check its rights."
        ) from error


def _add(found: RuleSet, line: str) -> None:
    if not line or line.startswith("#"):
        return
    fields = json.loads(line[line.index("{", line.index(" ")) :])
    if fields.get("user"):  # visitors are nobody's user
        return
    access = fields.get("access", "exclude")
    allows = access in _ALLOWING
    rule = Rule(
        allows=allows, ignores_embargo=access == _ALLOWING[1], span=_span(fields, closes=not allows)
    )
    found.rules.setdefault(line.split()[0], []).append(rule)
    # With time, a capture falls out of a rule for newer ones, and the default decides.
    if fields.get("newer") and not found.allows:
        found.rules[line.split()[0]].append(Rule(allows=False))


def _span(fields: Mapping[str, Any], *, closes: bool) -> Span:
    """An age becomes a date. Whatever is going to close as it ages is closed already."""
    if before := fields.get("before"):
        return Span(before=_padded(before))
    if after := fields.get("after"):
        return Span(after=_padded(after))
    if newer := fields.get("newer"):
        return Span(after=_ago(newer))
    if (older := fields.get("older")) and not closes:
        return Span(before=_ago(older))
    return Span()


def _padded(timestamp: object) -> str:
    """pywb reads a short timestamp as the end of its period."""
    digits = re.sub(r"[-: TZ]", "", str(timestamp))
    if not re.fullmatch(r"[0-9]{4}([0-9]{2}){0,5}", digits):
        raise ValueError(digits)
    return digits + "99991231235959"[len(digits) :]


def _ago(age: Mapping[str, Any]) -> str:
    days = sum(int(age.get(unit, 0)) * length for unit, length in _DAYS.items())
    return (now().date() - timedelta(days=days)).strftime(TIMESTAMP)
