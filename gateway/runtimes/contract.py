"""What every way of running a guest provides."""

import asyncio
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from pathlib import Path

from gateway.catalogue.machine_spec import MachineSpec
from gateway.support.errors import GatewayError

SOUND_RATE = 44100
SOUND_CHANNELS = 2
"""Sound is interleaved, signed 16-bit, little-endian PCM."""

Stream = tuple[asyncio.StreamReader, asyncio.StreamWriter]


class FullError(GatewayError):
    """There is no room for another guest just now. It says nothing about machine or work."""


class RunningMachine(MachineSpec):
    """Launching it takes over a guest that another gateway started."""

    handle: str


@dataclass(frozen=True)
class Launch:
    machine: MachineSpec
    url: str
    folder: Path
    """Private to this guest. The caller removes it after `Guest.stop`."""
    proxy_socket: Path
    """The guest's only way out."""
    authority_pem: bytes
    """The certificate authority that the proxy signs https hosts with."""
    date: str | None = None
    """The work's date, as 14 digits, for a guest that has a clock of its own."""
    home_page_asked: asyncio.Event = field(default_factory=asyncio.Event)
    """Set when the guest asks for the fixed home page, which leads to `url`."""


class Guest(ABC):
    draws_pointer = False
    """Its pointer is part of the picture, and so hides what is under it."""
    handle: str | None = None
    """Names it to another gateway, if it can outlive this one."""
    farewell = ""
    """Why it stopped, in words for its visitor, when it was not the browser that closed."""

    @property
    @abstractmethod
    def running(self) -> bool:
        """False once the browser or its screen has gone."""

    @property
    @abstractmethod
    def last_output(self) -> str:
        """The end of what the guest printed, for staff. It is untrusted text."""

    @property
    def crashed(self) -> bool:
        """Whether it is known to have ended in a fault, and not by being closed."""
        return False

    def processor_seconds(self) -> float | None:
        """Processor time used so far, or None if the runtime cannot tell. May block."""
        return None

    @abstractmethod
    async def open_screen(self) -> Stream:
        """A new VNC connection, before its handshake. Raises `LaunchError`."""

    @abstractmethod
    async def open_sound(self) -> Stream:
        """A new stream of what the guest plays from now on. Raises `LaunchError`."""

    @abstractmethod
    async def stop(self) -> None:
        """Ends every process of the guest. Safe to call twice."""

    def leave(self) -> None:  # noqa: B027
        """For a guest with a `handle`: `stop` will only disconnect, and leave it running."""


class Runtime(ABC):
    uses_home_page = False
    """Its browser cannot be given an address, and opens `home_page.HOME_PAGE` instead."""

    @abstractmethod
    def obstacle(self, machine: MachineSpec) -> str | None:
        """Why the machine cannot run on this host and what to do, or None. May block."""

    @abstractmethod
    def installed_state(self, machine: MachineSpec) -> list[str]:
        """Lines that change when the software behind the definition changes. May block."""

    @abstractmethod
    async def start(self, launch: Launch) -> Guest:
        """Returns once the screen can be opened. On failure nothing is left running.

        Raises `LaunchError`, or `FullError`.
        """

    def remove_orphans(self) -> None:  # noqa: B027
        """Removes guests that outlived their gateway, where they can. May block; never raises."""
