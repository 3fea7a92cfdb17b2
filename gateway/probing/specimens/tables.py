"""Tables and colours, which pages of every version of HTML use, and the first browsers lacked."""

from dataclasses import dataclass

from gateway.catalogue.capabilities import Behaviour
from gateway.perception.signals import Pattern, Rgb, Signal
from gateway.probing.specimens.behaviours import Scene, Staging
from gateway.probing.specimens.cards import stripes_table, table
from gateway.probing.specimens.model import Kind, Proof, Specimen


@dataclass(frozen=True)
class TintedScene(Scene):
    page_colour: Rgb = (255, 255, 255)


def tint_of(pattern: Pattern) -> Rgb:
    """Too pale to pass for a stripe, and one of the 216 that browsers did not dither."""
    red, green, blue = (204 + level // 5 for level in pattern.colours[0])
    return red, green, blue


def _tables(signal: Signal, folder: str) -> Scene:
    # Where the table is ignored, the line break puts one card below the other.
    cell = f'<td valign="top">{stripes_table(signal.pattern)}<br></td>'
    return Scene(f'<table border="0" cellspacing="12"><tr>{cell}{cell}</tr></table>')


def _cell_colours(signal: Signal, folder: str) -> Scene:
    # Not the usual card, which a browser without these colours is given in another form.
    return Scene(table([f'height="24" bgcolor="{each}"' for each in signal.pattern.hex_colours]))


def _page_colours(signal: Signal, folder: str) -> Scene:
    return TintedScene(page_colour=tint_of(signal.pattern))


SPECIMENS = tuple(
    Specimen(
        need.removeprefix("behaviour/"),
        need.value,
        label,
        Kind.BEHAVIOUR,
        "text/html",
        "html",
        (),
        staging,
        proof,
        roomy=proof is Proof.SIDE_BY_SIDE,
    )
    for need, label, staging, proof in (
        (Behaviour.TABLES, "Tables", Staging(_tables), Proof.SIDE_BY_SIDE),
        (Behaviour.CELL_COLOURS, "Coloured table cells", Staging(_cell_colours), Proof.STRIPES),
        (Behaviour.PAGE_COLOURS, "Coloured pages", Staging(_page_colours, alone=True), Proof.TINT),
    )
)
