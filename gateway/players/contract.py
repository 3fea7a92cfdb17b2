"""What a player is: one folder with a `player.yaml` and a `page.js`. See docs/players.md."""

import functools
import hashlib
import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel, Field, ValidationError

from gateway.catalogue.machine_spec import Definition, NeedId
from gateway.support.errors import InputError, describe_invalid
from gateway.support.textfiles import read_text, read_yaml
from gateway.support.vendor_assets import PACKAGES, vendor_folder

STOCK = Path(__file__).parent / "stock"
HEAD_BYTES = 1024
"""How much of a file its signature is looked for in."""

_CORE = Path(__file__).parent / "page"
_CORE_FILES = (
    "core.js",
    "windows.js",
    "sound.js",
    "playback.js",
    "plugins.js",
    "embeds.js",
    "start.js",
)
_MAX_SCRIPT_BYTES = 1 << 20


def _check_pattern(value: str) -> str:
    try:
        re.compile(value.encode("latin-1"))
    except (re.error, UnicodeError) as error:
        raise ValueError(f"{value!r} is not a regular expression over bytes ({error})") from error
    return value


def _check_package(value: str) -> str:
    if value not in PACKAGES:
        raise ValueError(f"{value!r} does not come with the gateway; put its files in the folder")
    return value


Word = Annotated[str, Field(pattern=r"^[a-z][a-z0-9-]{0,30}$")]


class Recipe(Definition, BaseModel):
    """How a file is turned into another. `{source}` and `{target}` are filled in."""

    command: list[str] = Field(min_length=1)
    media_type: Annotated[str, Field(pattern=r"^[\w.+-]+/[\w.+-]+$")]
    version_option: str = "--version"
    derivative: bool = True
    """False for a recipe that only describes the file."""
    for_pictures: bool = False
    """Its result takes the place of the file wherever a browser asks for a picture."""
    seconds: int = Field(default=60, ge=1, le=3600)
    output_mb: int = Field(default=200, ge=1, le=4000)


class Plugin(Definition, BaseModel):
    """What a page that looks for a plug-in is told."""

    name: str
    description: str = ""
    types: dict[str, str] = {}
    """Media types, each with its extensions."""


class Manifest(Definition, BaseModel):
    name: str = Field(min_length=1, max_length=100)
    """As machines list it under `substitutes`, and as visitors read it."""
    plays: list[NeedId] = []
    signatures: list[Annotated[str, AfterValidator(_check_pattern)]] = []
    extensions: list[str] = []
    """For files that have no signature. Any player's signature comes first."""
    only_for: list[Word] = []
    """Values of a machine's `player:`. With none, every such machine has this player."""
    scripts: list[str] = []
    """Files that are joined before `page.js`, and share its scope."""
    quirks_mode: bool = False
    """Pages are laid out as before doctypes counted, so lengths need no unit."""
    block_tags: list[Word] = []
    """Tags that today's parsers do not close. Each becomes `<div data-gateway-tag=NAME`."""
    packages: list[Annotated[str, AfterValidator(_check_package)]] = []
    files: dict[str, Path] = {}
    """Files of the host, served as if they lay in the folder."""
    plugins: list[Plugin] = []
    recipes: dict[Word, Recipe] = {}


@dataclass(frozen=True)
class Player:
    folder: Path
    manifest: Manifest
    script: str

    @property
    def id(self) -> str:
        return self.folder.name

    def recognises(self, head: bytes) -> bool:
        marks = self.manifest.signatures
        return any(re.match(mark.encode("latin-1"), head, re.DOTALL) for mark in marks)

    def file(self, name: str) -> Path | None:
        """One of the files that pages may ask for. Blocks."""
        if name in self.manifest.files:
            path = self.manifest.files[name]
            return path if path.is_file() else None
        package, _, rest = name.partition("/")
        folder = self.folder
        if package in self.manifest.packages:
            folder, name = vendor_folder(package), rest
        path = (folder / name).resolve()
        return path if path.is_relative_to(folder.resolve()) and path.is_file() else None


@dataclass(frozen=True)
class Players:
    """All that one value of `player:` stands for. An operator's own come first."""

    members: tuple[Player, ...]

    def named(self, player_id: str) -> Player | None:
        return next((each for each in self.members if each.id == player_id), None)

    def taking(self, head: bytes, extension: str) -> Player | None:
        signed = (each for each in self.members if each.recognises(head))
        named = (each for each in self.members if extension in each.manifest.extensions)
        return next(signed, None) or next(named, None)

    @functools.cached_property
    def script(self) -> bytes:
        """One named function, so that it can run itself again in a window that a script fills."""
        *core, start = ((_CORE / name).read_text("utf-8") for name in _CORE_FILES)
        enrolled = (
            f"enrol({json.dumps(_told(each))}, (player) => {{\n{each.script}\n}});"
            for each in self.members
        )
        body = "\n".join((*core, *enrolled, start))
        return f"(function restore(inherited) {{\n{body}\n}})();\n".encode()

    @functools.cached_property
    def version(self) -> str:
        """Changes with whatever could change what the players do."""
        digest = hashlib.sha256(self.script)
        for each in self.members:
            packages = [PACKAGES[name].version for name in each.manifest.packages]
            digest.update(f"{each.manifest.model_dump_json()}{packages}".encode())
            for path in sorted(each.folder.glob("*.js")):
                digest.update(path.read_bytes())
        return digest.hexdigest()[:12]


def _told(player: Player) -> dict[str, object]:
    return {"id": player.id, **player.manifest.model_dump(include={"name", "plugins"})}


def read_player(folder: Path) -> Player:
    if not re.fullmatch(r"[a-z][a-z0-9-]{0,30}", folder.name):
        raise InputError(f"{folder}: name a player's folder in lower-case letters and digits.")
    definition, script = folder / "player.yaml", folder / "page.js"
    for path in (definition, script):
        if not path.is_file():
            raise InputError(f"{path} is missing. A player has a player.yaml and a page.js.")
    try:
        manifest = Manifest.model_validate(read_yaml(definition))
    except ValidationError as error:
        raise describe_invalid(definition, error) from error
    parts = (*(folder / name for name in manifest.scripts), script)
    return Player(folder, manifest, "\n".join(read_text(part, _MAX_SCRIPT_BYTES) for part in parts))


@functools.cache
def converting_players() -> frozenset[str]:
    """The names of the stock players that play a derivative, and not the file itself. Blocks."""
    manifests = (read_player(folder).manifest for folder in player_folders())
    return frozenset(
        each.name for each in manifests if any(one.derivative for one in each.recipes.values())
    )


def player_folders(own: Path | None = None) -> list[Path]:
    """A folder in `own` replaces the stock player of its name. Blocks."""
    folders: dict[str, Path] = {}
    for parent in filter(None, (own, STOCK)):
        for folder in sorted(parent.glob("[!._]*/")):
            folders.setdefault(folder.name, folder)
    return list(folders.values())
