"""What style sheets and scripts gained over the years, though their PUIDs stayed the same."""

from gateway.catalogue.capabilities import Behaviour
from gateway.perception.signals import Signal
from gateway.probing.specimens.behaviours import Scene, Staging
from gateway.probing.specimens.cards import stripes_script
from gateway.probing.specimens.model import Kind, Specimen

_BOX = "width:16px;height:30px"


def _positioning(signal: Signal, folder: str) -> Scene:
    # Without positioning, the boxes stack, and make no stripes.
    boxes = "".join(
        f'<div style="position:absolute;top:0;left:{16 * place}px;'
        f'{_BOX};background:{colour}"></div>'
        for place, colour in enumerate(signal.pattern.hex_colours)
    )
    return Scene(f'<div style="position:relative;width:80px;height:30px">{boxes}</div>')


def _layout(display: str, signal: Signal) -> Scene:
    boxes = (f'<div style="{_BOX};background:{each}"></div>' for each in signal.pattern.hex_colours)
    return Scene(f'<div style="{display};width:80px">{"".join(boxes)}</div>')


def _flexbox(signal: Signal, folder: str) -> Scene:
    return _layout("display:flex", signal)


def _grid(signal: Signal, folder: str) -> Scene:
    return _layout("display:grid;grid-auto-flow:column", signal)


def _recent_scripts(signal: Signal, folder: str) -> Scene:
    syntax = "const load = async (url) => (await fetch(url))?.ok ?? false;"
    return Scene(
        f"<script>{{{syntax}}} if (window.fetch) {stripes_script(signal.pattern)}</script>"
    )


SPECIMENS = tuple(
    Specimen(
        need.removeprefix("behaviour/"),
        need.value,
        label,
        Kind.BEHAVIOUR,
        "text/html",
        "html",
        (),
        Staging(build, alone=True),
    )
    for need, label, build in (
        (Behaviour.POSITIONING, "Placing by style sheet", _positioning),
        (Behaviour.FLEXBOX, "Flexible box layout", _flexbox),
        (Behaviour.GRID, "Grid layout", _grid),
        (Behaviour.RECENT_SCRIPTS, "Scripts of 2017 and later", _recent_scripts),
    )
)
