"""A machine's definition, as staff write it in YAML."""

import re
from pathlib import Path, PurePosixPath
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    field_validator,
    model_validator,
)

from gateway.catalog.capabilities import Behaviour
from gateway.errors import describe_invalid
from gateway.textfiles import read_yaml

GUEST_HOME = "/home/guest"


def _check_id(value: str) -> str:
    if not re.fullmatch(r"[a-z0-9][a-z0-9._-]{0,62}", value):
        raise ValueError("use up to 63 lower-case letters, digits, dots and hyphens")
    return value


def check_need(value: str) -> str:
    """Accepts a PUID or a behaviour, in any letter case."""
    need = value.strip().lower()
    if not re.fullmatch(r"(x-)?fmt/\d+", need) and need not in set(Behaviour):
        raise ValueError(f"{value!r} is neither a PUID, such as fmt/4, nor a known behaviour")
    return need


def _check_date(value: str) -> str:
    if not re.fullmatch(r"(19|20)\d\d(-(0\d|1[0-2])(-([0-2]\d|3[01]))?)?", value):
        raise ValueError(f"write {value!r} as YYYY, YYYY-MM or YYYY-MM-DD")
    return value


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


NeedId = Annotated[str, AfterValidator(check_need)]


class Definition(BaseModel):
    """Keys are matched in any letter case; an empty key is the same as an absent one."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _tidy_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        return {
            re.sub(r"[ -]", "_", str(key).strip().lower()): value
            for key, value in data.items()
            if value is not None
        }


class Software(Definition):
    name: str
    version: str | None = None
    released: Annotated[str, AfterValidator(_check_date)] | None = None
    package: str | None = None
    """A Debian package. Its installed version is shown, and a change makes probes stale."""
    claims: list[NeedId] = []


class ScreenSize(Definition):
    width: int = Field(default=1024, ge=320, le=2560)
    height: int = Field(default=768, ge=240, le=1600)


class MachineSpec(Definition):
    id: Annotated[str, AfterValidator(_check_id)]
    name: str = Field(min_length=1, max_length=200)
    runtime: Annotated[Literal["sandbox", "visitor"], BeforeValidator(_lower)]
    description: str = ""
    software: list[Software] = []
    claims: list[NeedId] = []
    substitutes: dict[str, list[NeedId]] = {}
    """Players that stand in for the original plug-in, each with the formats that it plays."""

    command: list[str] = []
    env: dict[str, str] = {}
    files: dict[str, str] = {}
    """Text files to place in the guest, under /etc/ or ~/.

    `{proxy}` is filled in, and so is `{authority}`: the proxy's CA certificate, in base64.
    """
    assets: list[Annotated[str, AfterValidator(_check_id)]] = []
    """Folders of machines/assets/, or `ruffle`, to show at /opt/gateway/NAME."""
    requires: list[str] = []
    """Programs or absolute paths, besides the command, without which the machine cannot run."""
    screen: ScreenSize = ScreenSize()
    sound: bool = True
    maximize: bool = True
    strip_charset: bool = False
    """For browsers, such as Mosaic, that refuse a Content-Type with parameters."""

    browsers: list["MachineSpec"] = []
    """For `runtime: visitor`: the browsers that are probed in place of the visitor's own."""
    extends: str | None = None
    player: Literal["ruffle"] | None = None

    @field_validator("command", mode="before")
    @classmethod
    def _command_is_a_list(cls, value: Any) -> Any:
        if isinstance(value, str):
            raise ValueError('write it as a list, such as [dillo, "{url}"]')
        if isinstance(value, list) and any(isinstance(word, dict) for word in value):
            raise ValueError('put quotes around "{url}" and "{proxy}"')
        return value

    @field_validator("files")
    @classmethod
    def _files_stay_in_the_guest(cls, files: dict[str, str]) -> dict[str, str]:
        for name in files:
            parts = PurePosixPath(name).parts
            if not name.startswith(("/etc/", "~/")) or ".." in parts or name.endswith("/"):
                raise ValueError(f"{name!r} must name a file under /etc/ or ~/")
        return files

    @model_validator(mode="after")
    def _runtime_has_its_keys(self) -> Self:
        if self.runtime == "sandbox" and not self.command:
            raise ValueError('command: is required for a sandbox, such as [dillo, "{url}"]')
        if self.runtime == "visitor" and not self.browsers:
            raise ValueError("browsers: is required for a visitor machine; list at least one")
        if any(browser.runtime == "visitor" for browser in self.browsers):
            raise ValueError("browsers: each must be a machine that the gateway can run")
        return self

    @property
    def claimed(self) -> set[str]:
        """A machine's claims are its own and its software's."""
        return {*self.claims, *(need for software in self.software for need in software.claims)}


def read_machine_file(path: Path) -> MachineSpec:
    try:
        return MachineSpec.model_validate(read_yaml(path))
    except ValidationError as error:
        raise describe_invalid(path, error) from error
