"""The settings in a home's config.yaml. config/config.yaml describes each."""

import re
from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import (
    BeforeValidator,
    Field,
    IPvAnyNetwork,
    SecretStr,
    ValidationError,
    field_validator,
    model_validator,
)

from gateway.catalogue.machine_spec import Definition
from gateway.catalogue.urls import clean_url
from gateway.scoring.facts import Policy
from gateway.scoring.stoplight import DEFAULT_RED_BELOW
from gateway.support.errors import describe_invalid
from gateway.support.textfiles import read_yaml

_Lowered = BeforeValidator(lambda value: str(value).strip().lower())


class ScoreSettings(Definition):
    unknown: Annotated[Policy, _Lowered] = Policy.IGNORE
    red_below: float = Field(default=DEFAULT_RED_BELOW, ge=0, le=1)


class SessionSettings(Definition):
    total: int = Field(default=4, ge=1)
    per_visitor: int = Field(default=2, ge=1)
    per_address: int = Field(default=10, ge=1)
    queue: int = Field(default=100, ge=0)
    idle_seconds: float = Field(default=600, gt=0)
    absent_seconds: float = Field(default=60, gt=0)
    longest_seconds: float = Field(default=3600, gt=0)
    warm: dict[str, Annotated[int, Field(ge=0, le=64)]] = Field(default_factory=dict)
    warm_mb: int = Field(default=1024, ge=0)


class WebSettings(Definition):
    cache_mb: int = Field(default=256, ge=0)
    shared_cache_seconds: int = Field(default=0, ge=0)
    pages_per_second: float = Field(default=50, gt=0)
    files_per_second: float = Field(default=500, gt=0)
    upload_mb: int = Field(default=4096, ge=1)
    embedders: tuple[Annotated[str, Field(pattern=r"^(\*|https?://[\w.*:-]+)$")], ...] = ("*",)
    metrics_networks: tuple[IPvAnyNetwork, ...] = ()
    log: Annotated[Literal["text", "json"], _Lowered] = "text"


class ProbeSettings(Definition):
    every_minutes: float = Field(default=60, ge=0)


class LiveSettings(Definition):
    every_hours: float = Field(default=0, ge=0)
    dead_after_failures: int = Field(default=3, ge=2)
    dead_after_hours: float = Field(default=24, ge=0)
    allowed_networks: tuple[IPvAnyNetwork, ...] = ()


class ClusterSettings(Definition):
    network: IPvAnyNetwork | None = None
    port: int = Field(default=0, ge=0, le=65535)
    silence_seconds: float = Field(default=10, ge=3, le=30)


class Settings(Definition):
    database_url: SecretStr | None = None
    public_url: str | None = None
    replay_domain: Annotated[str, _Lowered] = "localhost"
    trusted_proxies: tuple[IPvAnyNetwork, ...] = ()
    site_name: str = "Net Art Gateway"
    security_contact: str = Field(default="", pattern=r"^$|^https://\S+$|^[^\s@]+@[^\s@]+$")
    signature_file: Path | None = None
    live: LiveSettings = LiveSettings()
    score: ScoreSettings = ScoreSettings()
    sessions: SessionSettings = SessionSettings()
    probes: ProbeSettings = ProbeSettings()
    web: WebSettings = WebSettings()
    cluster: ClusterSettings = ClusterSettings()

    @field_validator("public_url")
    @classmethod
    def _is_an_address(cls, value: str) -> str:
        if not (url := clean_url(value)) or "?" in url:
            raise ValueError("write the whole address, such as https://art.example.org")
        return url.rstrip("/")

    @field_validator("replay_domain")
    @classmethod
    def _is_a_domain(cls, value: str) -> str:
        if not re.fullmatch(r"[a-z0-9-]+(\.[a-z0-9-]+)*", value):
            raise ValueError("write only the domain name, such as replay.example.net")
        return value

    @model_validator(mode="after")
    def _replay_is_apart(self) -> Self:
        host = urlsplit(self.public_url or "").hostname or "localhost"
        if host in ("localhost", "127.0.0.1", "::1"):
            return self
        if self.replay_domain == "localhost":
            raise ValueError("replay_domain: is required with a public_url; see docs/security.md")
        shorter, longer = sorted((f".{host}", f".{self.replay_domain}"), key=len)
        if longer.endswith(shorter):
            raise ValueError(
                "replay_domain: must not contain, or lie under, the host of public_url, because "
                "archived scripts could then set the gateway's cookies. Use another domain"
            )
        return self


def read_settings(path: Path) -> Settings:
    try:
        return Settings.model_validate(read_yaml(path))
    except ValidationError as error:
        # pydantic's own report quotes the input, password and all.
        raise describe_invalid(path, error) from None
