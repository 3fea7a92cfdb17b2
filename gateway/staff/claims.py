"""Reads the formats that a machine is said to play, as people type them."""

import re
from pathlib import Path

from gateway.catalogue.machine_spec import check_need
from gateway.probing.specimens import load_specimens
from gateway.support.errors import InputError

# Formats that have no specimen, or none under this name.
_ALSO = {
    **dict.fromkeys(("director", "shockwave", "shockwave director"), ("fmt/486",)),
    **dict.fromkeys(("real", "realaudio", "realplayer"), ("x-fmt/190",)),
    **dict.fromkeys(("javascript", "js"), ("x-fmt/423", "behaviour/scripting")),
    "css": ("x-fmt/224",),
}


def claims_in(typed: str, specimens_folder: Path) -> list[str]:
    """PUIDs, behaviours and everyday names. A name covers every version. Blocks."""
    needs: list[str] = []
    for phrase in re.split(r"[,;\n]| and ", typed.lower()):
        if found := _named(" ".join(phrase.split()), specimens_folder):
            needs += found
            continue
        for word in phrase.split():
            if not (found := _named(word, specimens_folder)):
                raise InputError(
                    f"claims: {word[:60]!r} is no format that we know by name. "
                    "Write its PUID, such as fmt/4."
                )
            needs += found
    return list(dict.fromkeys(needs))


def _named(name: str, specimens_folder: Path) -> list[str]:
    try:
        return [check_need(name)]
    except ValueError:
        if not name or name in _ALSO:
            return list(_ALSO.get(name, ()))
    begins = re.compile(rf"(web page \(x?)?{re.escape(name.removesuffix('s'))}s?(\b|(?<=html)\d)")
    return [
        each.need for each in load_specimens(specimens_folder) if begins.match(each.label.lower())
    ]
