"""One machine on an EaaS server, from its creation to its release."""

import asyncio
import contextlib
import json
import logging
import os
import time
from pathlib import Path

from gateway.runtimes.eaas.client import RUNNING_STATES, EaasClient, EaasError
from gateway.runtimes.eaas.server import Server
from gateway.runtimes.ownership import is_held
from gateway.support.errors import LaunchError

log = logging.getLogger(__name__)

KEEPALIVE_SECONDS = 10
EXPIRY_SECONDS = 45
"""The shortest time after which a server releases a machine that is not kept alive."""
NOTE = "eaas-component.json"
RELATIVE_MOUSE = (
    "The environment has a relative mouse, which cannot be streamed on. "
    "Give it a USB tablet, and turn off the relative mouse in EaaS."
)


class Component:
    def __init__(self, client: EaasClient, folder: Path) -> None:
        self.id = ""
        self.ended: str | None = None
        """Why the server no longer runs it."""
        self._client, self._note = client, folder / NOTE
        self._creation: asyncio.Task[None] | None = None
        self._keeper: asyncio.Task[None] | None = None

    async def start(self, environment: str, seconds: float) -> None:
        """Returns once the emulator is up, which is long before its guest is."""
        details = await self._client.details(environment)
        if details.relative_mouse:
            raise LaunchError(RELATIVE_MOUSE)
        self._creation = asyncio.create_task(self._create(environment, seconds, details.archive))
        # If the caller gives up now, `release` still needs the answer with the id.
        await asyncio.shield(self._creation)
        self._keeper = asyncio.create_task(self._keep_alive())
        deadline = time.monotonic() + seconds
        while (state := await self._client.state(self.id)) not in RUNNING_STATES:
            if state != "INITIALIZING":
                raise LaunchError(f"The EaaS machine is {state[:40]}. See the server's log.")
            if time.monotonic() > deadline:
                raise LaunchError("The EaaS machine is still initializing. Raise start_seconds.")
            await asyncio.sleep(0.5)

    async def _create(self, environment: str, seconds: float, archive: str | None) -> None:
        self.id = await self._client.create(environment, seconds, archive)
        await asyncio.to_thread(self._write_note)

    def _write_note(self) -> None:
        """Lets the next gateway release the machine if this one is killed."""
        self._note.touch(0o600)
        self._note.write_text(json.dumps([self._client.server.model_dump(), self.id]))

    async def _keep_alive(self) -> None:
        heard_at = time.monotonic()
        while not self.ended:
            await asyncio.sleep(KEEPALIVE_SECONDS)
            try:
                await self._client.keep_alive(self.id)
                heard_at, state = time.monotonic(), await self._client.state(self.id)
                if state not in (*RUNNING_STATES, "INITIALIZING"):
                    self.ended = f"The EaaS machine is {state[:40]}."
            except LaunchError as error:
                if isinstance(error, EaasError) and error.status == 404:
                    self.ended = "The EaaS server has released the machine."
                elif time.monotonic() - heard_at > EXPIRY_SECONDS:
                    self.ended = str(error)

    async def release(self) -> None:
        if self._keeper:
            self._keeper.cancel()
        if self._creation:
            await asyncio.gather(self._creation, return_exceptions=True)
        component, self.id = self.id, ""
        if component:
            try:
                await self._client.release(component)
            except LaunchError as error:
                log.warning("An EaaS machine is left to expire. %s", error)


def release_orphans(folders: list[Path]) -> None:
    """Blocks. A server that cannot be reached now releases them itself, within minutes."""
    notes = []
    for folder in folders:
        with contextlib.suppress(OSError, ValueError):
            # Anyone can make a folder there, and a note says where a password is to be sent.
            status = folder.lstat()
            if status.st_uid == os.geteuid() and not folder.is_symlink() and not is_held(folder):
                server, component = json.loads((folder / NOTE).read_text())
                notes.append((Server.model_validate(server), component))
                (folder / NOTE).unlink()

    async def release(server: Server, component: str) -> None:
        with contextlib.suppress(LaunchError, TimeoutError):
            async with EaasClient(server) as client, asyncio.timeout(KEEPALIVE_SECONDS):
                await client.release(component)

    async def release_all() -> None:
        await asyncio.gather(*(release(*note) for note in notes))

    if notes:
        asyncio.run(release_all())
