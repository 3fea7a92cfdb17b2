"""Sets the watches of a work's variants side by side."""

import re
from collections.abc import Mapping, Sequence

from gateway.catalogue.capabilities import ACTIVEX
from gateway.catalogue.surveys import Survey
from gateway.catalogue.urls import extension_of, host_of, loose_key
from gateway.catalogue.watching import Sight, Watch
from gateway.lights.evidence import is_current
from gateway.scoring.comparing import Best, compare
from gateway.scoring.facts import MATTERS, Need
from gateway.scoring.watched import OLD_DOM, Watched, has_played
from gateway.store.tables import SurveyRow, VariantRow, WorkRow

# Java and Flash look for these whether or not a work has them; the rest are links.
_SOUGHT_ANYWAY = re.compile(r"|s?html?|class|jar|properties|ico|map")
# From another site these are the page's counters and widgets, whose addresses vary by browser.
_PAGES_EXTRAS = ("js", "css", "gif")
_NO_PART = re.compile(r"crossdomain\.xml|/META-INF/", re.IGNORECASE)


def _current_row(work: WorkRow, purpose: str) -> SurveyRow | None:
    wanted = (purpose, work.content, work.edition)
    rows = (
        row for row in work.surveys if (row.purpose, row.content, row.result["edition"]) == wanted
    )
    return next(rows, None)


def has_current_survey(work: WorkRow, purpose: str) -> bool:
    return _current_row(work, purpose) is not None


def current_survey(work: WorkRow, purpose: str) -> Survey | None:
    return Survey.model_validate(row.result) if (row := _current_row(work, purpose)) else None


def watch_of(variant: VariantRow) -> Watch:
    return Watch.model_validate(variant.rehearsal.watch or {} if variant.rehearsal else {})


def current_sights(variant: VariantRow) -> tuple[Sight, ...]:
    return watch_of(variant).sights if is_current(variant.rehearsal, variant) else ()


def compare_watches(
    survey: Survey, sights: Mapping[str, tuple[Sight, ...]], needs: Mapping[str, Sequence[Need]]
) -> dict[str, Watched]:
    """Both mappings are by variant, and `needs` are as predicted.

    The measure is set by the variants that have the most of what the main page uses. A page that
    says "you need Java" has more ink than many an applet, and must not win by it.
    """
    stage = survey.stage
    used = {
        name: [
            need for need in needs[name] if need.key in stage.needs and need.relevance >= MATTERS
        ]
        for name in sights
    }
    lacks = {name: _lack(used[name], sights[name]) for name in sights}
    fullest = [name for name in sights if lacks[name] == min(lacks.values())]
    control = None if stage.shows_player else survey.control
    models = [sight for name in fullest for sight in sights[name] if not sight.crashed]
    heard = any(sight.sound for each in sights.values() for sight in each)
    best = Best.of([*models, *filter(None, [control])], heard=heard, lively=stage.lively)
    met = frozenset(
        need.key
        for name in fullest
        for need in used[name]
        if need.supported or (need.supported is None and has_played(need.player, sights[name]))
    )
    if control:
        met |= {key for key in stage.needs if key not in (*OLD_DOM, ACTIVEX)}
    watched = {}
    for name, seen in sights.items():
        has_more = any(need.supported and need.key in OLD_DOM for need in used[name])
        comparisons = tuple(
            compare(each, best, stage, None if has_more else control) for each in seen
        )
        watched[name] = Watched(stage, best, seen, comparisons, met, _news(seen, survey))
    return watched


def _lack(needs: Sequence[Need], sights: Sequence[Sight]) -> tuple[bool, int, bool]:
    failed = any(report.state == "failed" for sight in sights for report in sight.reports)
    unmet = sum(need.relevance for need in needs if need.supported is False)
    return all(sight.crashed for sight in sights), unmet, failed


def _news(sights: Sequence[Sight], survey: Survey) -> tuple[str, ...]:
    """The survey has weighed what pages ask for. Only a player can ask for more."""
    if survey.pages and not any(sight.reports for sight in sights):
        return ()
    known = {loose_key(url) for url in (*survey.missed, *(gap.url for gap in survey.profile.gaps))}
    missed = dict.fromkeys(url for sight in sights for url in sight.missed)
    return tuple(
        url
        for url in missed
        if loose_key(url) not in known
        and not (_SOUGHT_ANYWAY.fullmatch(extension_of(url)) or _NO_PART.search(url))
        and (host_of(url) == host_of(survey.stage.url) or extension_of(url) not in _PAGES_EXTRAS)
    )
