"""An EaaS server and how to log in to it, and the list of those that the operator has set up."""

import os
from pathlib import Path
from typing import Self

import yaml
from pydantic import ValidationError, model_validator

from gateway.catalogue.machine_spec import Address, Definition, MachineSpec
from gateway.support.errors import InputError, LaunchError, describe_invalid
from gateway.support.textfiles import read_text, read_yaml

SERVERS_FILE = "eaas-servers.yaml"


class Server(Definition):
    """The keys are those of a machine's definition."""

    server: Address
    user: str | None = None
    password_env: str | None = None
    password_file: str | None = None
    client_url: Address | None = None

    @model_validator(mode="after")
    def _user_has_a_password(self) -> Self:
        if bool(self.password_env) + bool(self.password_file) != bool(self.user):
            raise ValueError("user: goes with exactly one of password_env and password_file")
        return self

    @classmethod
    def of(cls, machine: MachineSpec) -> Self:
        return cls.model_validate(machine.model_dump(include=set(cls.model_fields)))

    @property
    def root(self) -> str:
        return self.server.removesuffix("/emil")

    @property
    def api(self) -> str:
        return f"{self.root}/emil"

    @property
    def client(self) -> str:
        return self.client_url or f"{self.root}/admin/eaas-client"

    def password(self) -> str | None:
        """Raises `LaunchError`. May block."""
        if self.password_env:
            if password := os.environ.get(self.password_env):
                return password
            raise LaunchError(f"Set {self.password_env} to the EaaS password of {self.user}.")
        try:
            file = self.password_file
            return read_text(Path(file), 1 << 20).rstrip("\r\n") if file else None
        except InputError as error:
            raise LaunchError(str(error)) from error


class _Servers(Definition):
    servers: tuple[Server, ...] = ()


def configured_servers(home_path: Path) -> tuple[Server, ...]:
    path = home_path / SERVERS_FILE
    try:
        return _Servers.model_validate(read_yaml(path) if path.exists() else {}).servers
    except ValidationError as error:
        raise describe_invalid(path, error) from error


def remember_server(home_path: Path, server: Server) -> None:
    known = configured_servers(home_path)
    if server not in known:
        listed = _Servers(servers=(*known, server)).model_dump(mode="json", exclude_none=True)
        unfinished = home_path / f"{SERVERS_FILE}.part"
        unfinished.write_text(yaml.safe_dump(listed, sort_keys=False))
        unfinished.replace(home_path / SERVERS_FILE)
