"""VRML worlds: five glowing panels in front of the default camera."""

from collections.abc import Iterator

from gateway.perception.signals import Signal
from gateway.probing.specimens.model import PLUGIN_WAYS, Kind, Specimen


def _panels(signal: Signal) -> Iterator[tuple[str, str]]:
    for place, colour in enumerate(signal.pattern.colours):
        left, right = place - 2.5, place - 1.5
        glow = " ".join(str(channel // 255) for channel in colour)
        yield (
            f"Material {{ diffuseColor 0 0 0 emissiveColor {glow} }}",
            f"point [ {left} -2 0, {right} -2 0, {right} 2 0, {left} 2 0 ]",
        )


def _vrml_1(signal: Signal) -> bytes:
    panels = "".join(
        f"{material} Coordinate3 {{ {points} }} IndexedFaceSet {{ coordIndex [ 0, 1, 2, 3 ] }}\n"
        for material, points in _panels(signal)
    )
    camera = "PerspectiveCamera { position 0 0 10 }"
    return f"#VRML V1.0 ascii\nSeparator {{\n{camera}\n{panels}}}\n".encode()


def _vrml_2(signal: Signal) -> bytes:
    panels = "".join(
        f"Shape {{ appearance Appearance {{ material {material} }} geometry IndexedFaceSet "
        f"{{ coord Coordinate {{ {points} }} coordIndex [ 0, 1, 2, 3 ] }} }}\n"
        for material, points in _panels(signal)
    )
    return f"#VRML V2.0 utf8\n{panels}".encode()


SPECIMENS = tuple(
    Specimen(name, puid, label, Kind.PLUGIN, media_type, "wrl", PLUGIN_WAYS, maker, roomy=True)
    for name, puid, label, media_type, maker in (
        ("vrml-1", "fmt/93", "VRML world (1.0)", "x-world/x-vrml", _vrml_1),
        ("vrml-2", "fmt/94", "VRML world (2.0)", "model/vrml", _vrml_2),
    )
)
