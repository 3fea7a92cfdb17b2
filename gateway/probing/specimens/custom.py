"""Specimens that staff add: a sample file, and a YAML file that says what it shows or plays."""

import hashlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, Self

import pygfried
import yaml
from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator

from gateway.catalogue.capabilities import Way
from gateway.perception.signals import FREQUENCIES, Dealer, Pattern, Signal
from gateway.probing.specimens.cards import encode, stripes_image, tone_wav
from gateway.probing.specimens.model import Kind, Proof, Specimen
from gateway.support.errors import InputError

MAX_SAMPLE_BYTES = 20 * 1024 * 1024


class _Description(BaseModel):
    model_config = ConfigDict(extra="forbid")

    id: str = Field(pattern=r"^[a-z0-9][a-z0-9._-]{0,62}$")
    label: str = Field(min_length=1)
    file: str = Field(pattern=r"\.[A-Za-z0-9]{1,12}$")
    puid: str = Field(pattern=r"^(x-)?fmt/[0-9]+$")
    media_type: str = Field(pattern=r"^[\w.+-]+/[\w.+-]+$")
    ways: list[Way] = Field(min_length=1)
    kind: Literal["image", "audio", "video", "document", "plugin"] | None = None
    codec: str | None = None
    pattern: list[str] | None = None
    tone: int | None = Field(default=None, ge=200, le=4000)

    @field_validator("pattern")
    @classmethod
    def _is_a_pattern(cls, names: list[str] | None) -> list[str] | None:
        return None if names is None else list(Pattern(tuple(names)).names)

    @field_validator("ways")
    @classmethod
    def _shows_by_itself(cls, ways: list[Way]) -> list[Way]:
        if {Way.STYLESHEET, Way.FONT} & set(ways):
            raise ValueError("a style sheet or font shows nothing by itself, so cannot be a sample")
        return list(dict.fromkeys(ways))

    @model_validator(mode="after")
    def _has_one_signal(self) -> Self:
        if (self.pattern is None) == (self.tone is None):
            raise ValueError("give either `pattern` (five colours) or `tone` (in Hz)")
        return self


@dataclass(frozen=True)
class _Sample:
    sha256: str
    content: bytes = field(repr=False)

    def __call__(self, signal: Signal) -> bytes:
        return self.content


def read_specimen_file(path: Path) -> Specimen:
    return _specimen(_read_description(path), path)


def install_checked(path: Path, folder: Path) -> Specimen:
    """Copies a description and its sample into `folder`, if Siegfried agrees with the PUID."""
    description = _read_description(path)
    specimen = _specimen(description, path)
    sample = path.parent / description.file
    identified = pygfried.identify(str(sample))
    if identified != description.puid:
        raise InputError(
            f"{path}: puid: Siegfried identifies {description.file} as {identified}, "
            f"not {description.puid}"
        )
    stored = description.model_copy(update={"file": f"samples/{specimen.id}.{specimen.extension}"})
    (folder / "samples").mkdir(parents=True, exist_ok=True)
    (folder / stored.file).write_bytes(sample.read_bytes())
    draft = folder / f"{specimen.id}.draft"
    draft.write_text(yaml.safe_dump(stored.model_dump(mode="json", exclude_none=True)), "utf-8")
    draft.replace(folder / f"{specimen.id}.yaml")
    return specimen


def write_test_card(path: Path) -> str:
    """Writes a .png or .wav for staff to convert, and gives the YAML line that describes it."""
    signal = Dealer().signal()
    if path.suffix.lower() == ".png":
        content = encode(stripes_image(signal.pattern, (160, 96)), "PNG")
        line = f"pattern: [{', '.join(signal.pattern.names)}]"
    elif path.suffix.lower() == ".wav":
        content, line = tone_wav(signal.frequency, seconds=2), f"tone: {signal.frequency}"
    else:
        raise InputError(f"{path}: a test card is a .png picture or a .wav sound")
    try:
        with path.open("xb") as file:
            file.write(content)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from error
    return line


def _read_description(path: Path) -> _Description:
    try:
        return _Description.model_validate(yaml.safe_load(path.read_bytes()))
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    except yaml.YAMLError as error:
        raise InputError(f"{path}: is not valid YAML: {error}") from error
    except ValidationError as error:
        problems = "; ".join(
            ": ".join([*map(str, problem["loc"]), problem["msg"].removeprefix("Value error, ")])
            for problem in error.errors()
        )
        raise InputError(f"{path}: {problems}") from error


def _specimen(description: _Description, path: Path) -> Specimen:
    sample = path.parent / description.file
    if not sample.is_file():
        raise InputError(f"{path}: file: there is no file {description.file} beside it")
    if not 0 < sample.stat().st_size <= MAX_SAMPLE_BYTES:
        raise InputError(f"{path}: file: a sample must be between 1 byte and 20 MB")
    content = sample.read_bytes()
    pattern = Pattern(tuple(description.pattern or ("red", "green", "blue", "green", "red")))
    kind = Kind(description.kind or (Kind.AUDIO if description.tone else Kind.PLUGIN))
    return Specimen(
        id=description.id,
        need=description.puid,
        label=description.label,
        kind=kind,
        media_type=description.media_type,
        extension=sample.suffix[1:].lower(),
        ways=tuple(description.ways),
        maker=_Sample(hashlib.sha256(content).hexdigest(), content),
        proof=Proof.TONE if description.tone else Proof.STRIPES,
        codec=description.codec,
        roomy=kind in (Kind.PLUGIN, Kind.DOCUMENT),
        fixed_signal=Signal(pattern, pattern, description.tone or FREQUENCIES[0]),
    )
