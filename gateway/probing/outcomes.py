"""What a probe reports, and how several browsers' reports become one."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

from gateway.catalogue.capabilities import Verdict, Way
from gateway.catalogue.machine_spec import MachineSpec
from gateway.probing.specimens import Specimen


@dataclass(frozen=True)
class Observation:
    specimen: str
    need: str
    codec: str | None
    way: Way | None
    """None for a behaviour."""
    verdict: Verdict
    note: str
    version: str
    evidence: bytes | None
    """A PNG screenshot. Observations from one sheet share one object."""


@dataclass(frozen=True)
class ProbeOutcome:
    valid: bool
    cause: str
    """Why the run is not valid; empty if it is."""
    observations: list[Observation]
    screenshot: bytes | None = None
    """A PNG of the screen on which a run became void."""


class Judged(Protocol):
    @property
    def verdict(self) -> Verdict: ...

    @property
    def note(self) -> str: ...

    @property
    def evidence(self) -> bytes | None: ...


def observe(
    specimen: Specimen, way: Way | None, verdict: Verdict, note: str, evidence: bytes | None = None
) -> Observation:
    return Observation(
        specimen.id, specimen.need, specimen.codec, way, verdict, note, specimen.version, evidence
    )


def failed_run(
    specimens: Sequence[Specimen], cause: str, screenshot: bytes | None = None
) -> ProbeOutcome:
    observations = [
        observe(specimen, way, Verdict.INCONCLUSIVE, cause)
        for specimen in specimens
        for way in specimen.ways or (None,)
    ]
    return ProbeOutcome(False, cause, observations, screenshot)


def browsers_by_name(spec: MachineSpec) -> dict[str, MachineSpec]:
    """The machine itself, or the browsers that stand in for the visitor's."""
    named: dict[str, MachineSpec] = {}
    for number, browser in enumerate(spec.browsers or [spec], start=1):
        named[f"{browser.name} ({number})" if browser.name in named else browser.name] = browser
    return named


def weakest(verdicts: Collection[Verdict]) -> Verdict:
    order = (Verdict.UNSUPPORTED, Verdict.INCONCLUSIVE, Verdict.SUPPORTED)
    return min(verdicts, key=order.index)


def agree(by_browser: Mapping[str, Judged | None]) -> tuple[Verdict, str, bytes | None]:
    """Supported only if every browser supports it. The evidence is from one that decided."""
    verdict = weakest(
        [each.verdict if each else Verdict.INCONCLUSIVE for each in by_browser.values()]
    )
    note = " ".join(
        f"{name}: {each.verdict}. {each.note}" if each else f"{name}: not tried."
        for name, each in by_browser.items()
    )
    deciding = (each.evidence for each in by_browser.values() if each and each.verdict is verdict)
    return verdict, note, next(deciding, None)


def combine(by_browser: Mapping[str, Sequence[Observation]]) -> list[Observation]:
    indexed = {
        name: {(each.specimen, each.way): each for each in observations}
        for name, observations in by_browser.items()
    }
    everything = {key: each for index in indexed.values() for key, each in index.items()}
    combined = []
    for key, each in everything.items():
        verdict, note, evidence = agree({name: index.get(key) for name, index in indexed.items()})
        combined.append(replace(each, verdict=verdict, note=note, evidence=evidence))
    return combined
