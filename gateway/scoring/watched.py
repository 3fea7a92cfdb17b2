"""Lets what was watched overrule what was predicted of a variant, in both directions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from gateway.catalogue.capabilities import ACTIVEX, Behaviour
from gateway.catalogue.labels import PLUGIN_LABELS, PROGRAM_LABELS, is_format
from gateway.catalogue.surveys import Stage
from gateway.catalogue.urls import extension_of
from gateway.catalogue.watching import PlayerReport, Sight
from gateway.scoring.comparing import BLANK_BELOW, Best, Comparison
from gateway.scoring.facts import ESSENTIAL, MATTERS, Basis, Finding, Gravity, Need
from gateway.scoring.findings import LIVE_SERVICE, missed_finding, named

OLD_DOM = (Behaviour.LAYERS, Behaviour.DOCUMENT_ALL)
# No look at the first screen can tell whether these work.
_UNSEEN: tuple[str, ...] = (
    Behaviour.IMAGE_MAPS,
    Behaviour.META_REFRESH,
    Behaviour.HTTPS,
    Behaviour.POPUPS,
)
# A page without these keeps most of its colours, which is all that a comparison goes by.
_UNSEEN += (Behaviour.TABLES, Behaviour.CELL_COLOURS)
_UNSETTLED = (Basis.CLAIMED, Basis.STALE, Basis.UNTESTED)


@dataclass(frozen=True)
class Watched:
    stage: Stage
    best: Best
    sights: tuple[Sight, ...]
    comparisons: tuple[Comparison, ...]
    """One for each sight."""
    met_elsewhere: frozenset[str] = frozenset()
    """The needs that one of the best browsers has."""
    news: tuple[str, ...] = ()
    """Files that matter, and that only this variant got far enough to miss."""
    tried: frozenset[str] = frozenset()
    """Formats of which one of the work's own files was seen to play by itself."""

    @property
    def reports(self) -> list[PlayerReport]:
        return [report for sight in self.sights for report in sight.reports]

    @property
    def share(self) -> float:
        return min(each.share for each in self.comparisons)

    @property
    def is_whole(self) -> bool:
        return self.share == 1


def has_played(player: str, sights: Sequence[Sight]) -> bool:
    """In every browser, and with no trouble in any."""
    states = [{r.state for r in sight.reports if r.player == player} for sight in sights]
    return all(each == {"playing"} for each in states)


def settle(need: Need, watched: Watched) -> Need:
    comparisons = watched.comparisons
    worked = replace(need, supported=True, basis=Basis.REHEARSED, partly=False)
    on_stage = need.key in watched.stage.needs
    could_play = need.supported or (need.supported is None and on_stage)
    if need.player and could_play and has_played(need.player, watched.sights):
        return worked
    if not on_stage:
        return _further_in(need, worked, watched)
    if need.player and {r.state for r in watched.reports if r.player == need.player} == {"failed"}:
        return replace(need, supported=False, basis=Basis.REHEARSED)
    if need.basis is Basis.SUBSTITUTE or not watched.is_whole:
        return need
    if need.key == ACTIVEX:
        files = (r.url for r in watched.reports if r.state == "playing")
        is_replaced = any(extension_of(url) not in ("", "htm", "html") for url in files)
        return worked if is_replaced else need
    if need.key == Behaviour.AUTOPLAY:
        return worked if all(each.sounds for each in comparisons) else need
    # Where no browser has it, doing as well as the best shows nothing.
    is_known_good = need.key in watched.met_elsewhere
    if need.supported is not False:
        is_seen = is_known_good or (need.label not in PLUGIN_LABELS and _is_drawn(watched))
        return worked if need.basis in _UNSETTLED and is_seen else need
    is_visible = not is_format(need.key) or need.label in ("scripts", "style sheets", "fonts")
    is_unmissed = is_known_good and all(each.looks_alike for each in comparisons)
    if is_visible and is_unmissed and need.key not in _UNSEEN and _was_shown_off(need, watched):
        return replace(need, relevance=1, why="the work was seen to be the same without it")
    return need


def _further_in(need: Need, worked: Need, watched: Watched) -> Need:
    """For what only pages beyond the main one use."""
    if need.player and need.supported is not False and need.key in watched.tried:
        return worked
    if need.basis is Basis.SUBSTITUTE and need.supported:
        return need if need.label in PROGRAM_LABELS else replace(need, basis=Basis.OBSERVED)
    is_slight = need.relevance == MATTERS or need.supported is None
    if is_slight and not need.supported and need.label not in PLUGIN_LABELS and need.relevance > 1:
        return replace(need, relevance=1, why="a detail of a page further in")
    return need


def _is_drawn(watched: Watched) -> bool:
    return all(s.main_drawn is not False and s.late_ink >= BLANK_BELOW for s in watched.sights)


def _was_shown_off(need: Need, watched: Watched) -> bool:
    """Where a page moves anyway, one more kind of movement may be lost unnoticed."""
    if need.key == Behaviour.WEB_AUDIO:
        return all(sight.sound for sight in watched.sights)
    brings_life = need.key in (Behaviour.SCRIPTING, Behaviour.BLINK, Behaviour.MARQUEE, *OLD_DOM)
    if brings_life or "+" in need.key:
        stage, best = watched.stage, watched.best
        # The survey's word counts too: a machine may be watched before any that runs scripts.
        was_scripted = stage.scripted_motion or stage.scripted_answers or stage.is_program
        is_lively = best.moves or best.answers or was_scripted
        return need.relevance < ESSENTIAL and not is_lively and need.key == Behaviour.SCRIPTING
    return True


def watched_findings(needs: Sequence[Need], watched: Watched) -> list[Finding]:
    findings = [finding for each in watched.comparisons for finding in each.findings]
    findings += _on_players(needs, watched)
    if not any(finding.gravity is Gravity.FATAL for finding in findings):
        findings += _on_program(needs, watched)
    if sockets := watched.stage.sockets:
        findings.append(Finding(Gravity.CAVEAT, LIVE_SERVICE, f"It tries to reach {sockets[0]}."))
    if watched.news:
        findings.append(missed_finding(watched.news))
    return list(dict.fromkeys(findings))


def _on_players(needs: Sequence[Need], watched: Watched) -> list[Finding]:
    is_main = any(
        need.relevance >= ESSENTIAL and need.label in PLUGIN_LABELS and need.supported
        for need in needs
    )
    findings = []
    for sight in watched.sights:
        playing = {report.url for report in sight.reports if report.state == "playing"}
        troubles = [report for report in sight.reports if report.state != "playing"]
        failed = {report.url for report in troubles if report.state == "failed"}
        detail = "; ".join(f"{named([each.url])}: {each.text}" for each in troubles[:3])
        is_dead = failed and not (playing - failed and sight.main_drawn)
        is_empty = sight.main_drawn is False and watched.stage.main_is_in_view
        if is_main and watched.stage.is_program and (is_dead or is_empty):
            findings.append(Finding(Gravity.FATAL, "The main part did not play here.", detail))
        elif failed:
            findings.append(Finding(Gravity.CAVEAT, "A part of it did not play here.", detail))
        elif troubles:
            text = f"It uses something that {troubles[0].player} does not do."
            findings.append(Finding(Gravity.CAVEAT, text, detail))
    return findings


def _on_program(needs: Sequence[Need], watched: Watched) -> list[Finding]:
    """What no comparison shows, because it fails alike everywhere."""
    stage = watched.stage
    is_inert = not any(each.is_active for each in watched.comparisons)
    is_blank = any(sight.late_ink < BLANK_BELOW for sight in watched.sights)
    old_dom = [need for need in needs if need.key in OLD_DOM and need.relevance >= MATTERS]
    old_dom = [need for need in old_dom if need.key in stage.needs]
    scripts = [n for n in needs if n.key == Behaviour.SCRIPTING and n.relevance > MATTERS]
    is_unequipped = any(need.supported is False for need in (*old_dom, *scripts))
    has_cause = stage.troubles or stage.sockets or is_unequipped
    has_player = any(n.relevance >= ESSENTIAL and n.label in PLUGIN_LABELS for n in needs)
    detail = "; ".join((*stage.troubles, *stage.sockets)[:3])
    findings = []
    if has_cause and stage.is_program and not has_player and (is_inert or is_blank):
        findings.append(Finding(Gravity.FATAL, "The work's own script fails to run.", detail))
    elif watched.news and stage.is_program and is_inert:
        findings.append(Finding(Gravity.FATAL, "It waits for something that was never captured."))
    elif is_blank and is_inert:
        text = "The screen stayed blank when we opened the work, in every browser that we tried."
        findings.append(Finding(Gravity.CAVEAT, text))
    elif stage.is_program and old_dom and is_inert:
        findings.append(Finding(Gravity.CAVEAT, "We saw nothing move or answer."))
    elif any(sight.main_drawn is False for sight in watched.sights) and (
        stage.is_program or watched.reports
    ):
        findings.append(Finding(Gravity.CAVEAT, "We saw nothing drawn where its main part is."))
    return findings
