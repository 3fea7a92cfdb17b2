"""A machine's definition, as staff write it in YAML."""

import os
import re
from pathlib import Path, PurePosixPath
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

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

from gateway.catalogue.capabilities import ACTIVEX, WEBGL, Behaviour
from gateway.catalogue.dates import iso_date
from gateway.support.errors import describe_invalid
from gateway.support.shipped_files import shipped_folder
from gateway.support.textfiles import read_yaml

GUEST_HOME = "/home/guest"
USUAL_START_SECONDS = 60

_V86_MEMORY_MB = (16, 32, 64, 128, 256, 512, 1024)
_BROWSER_KEYS = {"command", "env", "files", "assets"}
_KEYS_OF_RUNTIME = {
    "sandbox": _BROWSER_KEYS,
    "docker": {*_BROWSER_KEYS, "image", "memory_mb", "cpus", "capabilities"},
    "swarm": {*_BROWSER_KEYS, "image", "memory_mb", "cpus", "reserve_mb", "reserve_cpus"},
    "qemu": {"disk", "memory_mb", "hardware"},
    "v86": {"disk", "memory_mb", "may_distribute"},
    "eaas": {"server", "environment", "user", "password_env", "password_file", "client_url"},
}
_REQUIRED_KEYS = {
    "docker": {"image": "netart-gateway/dillo"},
    "swarm": {"image": "netart-gateway/dillo-swarm", "command": '[dillo, "{url}"]'},
    "qemu": {"disk": "windows98.qcow2"},
    "v86": {"disk": "my-pc.img"},
    "eaas": {"server": "https://eaas.example.org", "environment": "an id from `gateway eaas list`"},
}


def _check_id(value: str) -> str:
    if not re.fullmatch(r"[a-z0-9][a-z0-9._-]{0,62}", value):
        raise ValueError("use up to 63 lower-case letters, digits, dots and hyphens")
    return value


def check_need(value: str) -> str:
    """Accepts a PUID or a behaviour, in any letter case."""
    need = value.strip().lower()
    if not re.fullmatch(r"(x-)?fmt/\d+", need) and need not in {*Behaviour, WEBGL, ACTIVEX}:
        raise ValueError(f"{value!r} is neither a PUID, such as fmt/4, nor a known behaviour")
    return need


def _check_image(value: str) -> str:
    if not re.fullmatch(r"[a-z0-9][\w.:@/-]{0,299}", value, re.ASCII) or ".." in value:
        raise ValueError("write an image's name, such as netart-gateway/dillo")
    return value


def _check_address(value: str) -> str:
    parts = urlsplit(value.strip())
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
        raise ValueError("write the whole address, such as https://eaas.example.org")
    if "@" in parts.netloc or parts.query or parts.fragment:
        raise ValueError("leave out any password or token; name it with password_env")
    return parts.geturl().rstrip("/")


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _tidied(data: dict[Any, Any]) -> dict[str, Any]:
    return {
        re.sub(r"[ -]", "_", str(key).strip().lower()): value
        for key, value in data.items()
        if value is not None
    }


NeedId = Annotated[str, AfterValidator(check_need)]
Address = Annotated[str, AfterValidator(_check_address)]
_Lowered = BeforeValidator(_lower)


class Definition(BaseModel):
    """Keys are matched in any letter case; an empty key is the same as an absent one."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _tidy_keys(cls, data: Any) -> Any:
        return _tidied(data) if isinstance(data, dict) else data


class Software(Definition):
    name: str
    version: str | None = None
    released: Annotated[str, AfterValidator(iso_date)] | None = None
    package: str | None = None
    """A Debian package. Its installed version is shown, and a change makes probes stale."""
    claims: list[NeedId] = []


class ScreenSize(Definition):
    width: int = Field(default=1024, ge=320, le=2560)
    height: int = Field(default=768, ge=240, le=1600)


class Hardware(Definition):
    """The PC that QEMU emulates. The guest needs a driver for each card."""

    cpu: Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,40}$")] = "qemu64"
    video: Annotated[Literal["std", "cirrus", "vmware"], _Lowered] = "std"
    network: Annotated[Literal["e1000", "rtl8139", "pcnet", "ne2k_pci"], _Lowered] = "e1000"
    sound: Annotated[Literal["ac97", "es1370", "sb16"], _Lowered] = "ac97"
    kvm: bool = True


class MachineSpec(Definition):
    id: Annotated[str, AfterValidator(_check_id)]
    name: str = Field(min_length=1, max_length=200)
    runtime: Annotated[
        Literal["sandbox", "docker", "swarm", "qemu", "v86", "eaas", "visitor"], _Lowered
    ]
    description: str = ""
    software: list[Software] = []
    claims: list[NeedId] = []
    substitutes: dict[str, list[NeedId]] = {}
    """Players that stand in for the original plug-in, each with the formats that it plays."""
    director_releases: list[Annotated[str, BeforeValidator(str)]] = []
    """Those that its stand-in for Shockwave plays; with none listed, all. No specimen can tell."""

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

    start_seconds: float = Field(default=0, gt=0, le=1800)
    """How long the machine may take to ask for its first page. The runtime sets the default."""

    image: Annotated[str, AfterValidator(_check_image)] | None = None
    memory_mb: int | None = Field(default=None, ge=16, le=16384)
    cpus: float = Field(default=2, ge=0.1, le=16)
    capabilities: list[Annotated[str, Field(pattern=r"^[A-Z_]{3,30}$")]] = []
    """Linux capabilities, for an oldweb.today image that will not start without them."""
    reserve_mb: int = Field(default=512, ge=16, le=16384)
    reserve_cpus: float = Field(default=0.25, ge=0.01, le=16)
    """What Swarm sets aside for each guest, up to its limits."""

    disk: Annotated[str, Field(pattern=r"^[^\x00]+$", max_length=1000)] | None = None
    hardware: Hardware = Hardware()
    may_distribute: bool = False
    """Staff's word that they may give the disk, and all on it, to every visitor."""

    server: Address | None = None
    environment: Annotated[str, Field(pattern=r"^\w[\w.:-]{0,199}$")] | None = None
    user: str | None = None
    password_env: Annotated[str, Field(pattern=r"^[A-Za-z_][A-Za-z0-9_]*$")] | None = None
    password_file: Annotated[str, Field(pattern=r"^[^\x00]+$")] | None = None
    client_url: Address | None = None
    """The folder of EaaS's JavaScript client, if the server does not carry it."""

    browsers: list["MachineSpec"] = []
    """For `runtime: visitor`: the browsers that are probed in place of the visitor's own.

    A machine that extends a stock one has that one's, unless it lists others.
    """
    extends: str | None = None
    player: Annotated[str, Field(pattern=r"^[a-z]{1,30}$")] | None = None
    """Adds the players to every page. `netscape` and `explorer` also act as that browser."""
    offered_for: list[NeedId] = []
    """If any are listed, a work is offered this machine only where it has one of these needs."""
    only_where_suited: bool = False
    """A work is offered this machine only once a probe has shown it to do all that matters."""

    @model_validator(mode="before")
    @classmethod
    def _runtime_sets_defaults(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        data = _tidied(data)
        if "password" in data:
            raise ValueError("password: is never stored. Use password_env or password_file")
        if _lower(data.get("runtime")) == "visitor" and "browsers" not in data:
            data["browsers"] = _stock_browsers(data.get("extends"))
        boots = _lower(data.get("runtime")) in ("qemu", "v86", "eaas")
        data.setdefault("start_seconds", USUAL_START_SECONDS * (3 if boots else 1))
        if _lower(data.get("runtime")) == "eaas":
            data["sound"] = False  # it comes by WebRTC, which the gateway does not relay
        return data

    @field_validator("command", mode="before")
    @classmethod
    def _command_is_a_list(cls, value: Any) -> Any:
        if isinstance(value, str):
            raise ValueError('write it as a list, such as [dillo, "{url}"]')
        if isinstance(value, list) and any(isinstance(word, dict) for word in value):
            raise ValueError('put quotes around "{url}" and "{proxy}"')
        return value

    @field_validator("player")
    @classmethod
    def _player_is_not_the_plain_archive(cls, player: str | None) -> str | None:
        if player == "work":
            raise ValueError("`work` names the untouched archive in addresses; choose another word")
        return player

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
        for key, example in _REQUIRED_KEYS.get(self.runtime, {}).items():
            if not getattr(self, key):
                raise ValueError(f"{key}: is required for {self.runtime}, such as {example}")
        foreign = set().union(*_KEYS_OF_RUNTIME.values()) - _KEYS_OF_RUNTIME.get(
            self.runtime, _BROWSER_KEYS
        )
        for key in self.model_dump(include=foreign, exclude_defaults=True):
            raise ValueError(f"{key}: has no effect with `runtime: {self.runtime}`; remove it")
        if self.runtime == "v86":
            _check_for_visitors(self)
        if bool(self.password_env) + bool(self.password_file) != bool(self.user):
            raise ValueError("user: goes with exactly one of password_env and password_file")
        return self

    @property
    def slowness(self) -> float:
        """How many times longer than usual the machine may take."""
        return self.start_seconds / USUAL_START_SECONDS

    @property
    def players_by_need(self) -> dict[str, str]:
        return {need: player for player, needs in self.substitutes.items() for need in needs}

    @property
    def claimed(self) -> set[str]:
        """A machine's claims are its own and its software's."""
        return {*self.claims, *(need for software in self.software for need in software.claims)}


def runs_at_visitors(definition: dict[str, Any]) -> bool:
    """Whether the visitor's own browser emulates the machine with this stored definition."""
    return definition.get("runtime") == "v86"


def _check_for_visitors(spec: MachineSpec) -> None:
    if not spec.may_distribute:
        raise ValueError(
            "may_distribute: every visitor gets a copy of this disk. If its licences allow that, "
            "write `may_distribute: true`. If not, use `runtime: qemu`, which keeps it here"
        )
    if spec.memory_mb and spec.memory_mb not in _V86_MEMORY_MB:
        raise ValueError(f"memory_mb: for v86 is one of {', '.join(map(str, _V86_MEMORY_MB))}")


def _stock_browsers(machine_id: object) -> list[MachineSpec]:
    stock = {path.stem: path for path in shipped_folder("machines").glob("*.yaml")}
    return read_machine_file(stock[str(machine_id)]).browsers if str(machine_id) in stock else []


def read_machine_file(path: Path) -> MachineSpec:
    try:
        spec = MachineSpec.model_validate(read_yaml(path))
    except ValidationError as error:
        raise describe_invalid(path, error) from error
    named = {"disk": spec.disk, "password_file": spec.password_file}
    beside = {key: path.parent / os.path.expanduser(name) for key, name in named.items() if name}  # noqa: PTH111
    # A disk that is not beside the definition is looked for in the home, on registering.
    found = {key: file for key, file in beside.items() if key != "disk" or os.path.exists(file)}  # noqa: PTH110
    return spec.model_copy(update={key: str(file.absolute()) for key, file in found.items()})
