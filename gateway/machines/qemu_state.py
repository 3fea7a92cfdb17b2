"""Saves a booted machine, so that later launches resume it."""

import asyncio
import shutil
from pathlib import Path

from gateway.catalogue.machine_spec import MachineSpec
from gateway.replay.proxy import ProxyRequest, ProxyResponse
from gateway.runtimes.home_page import HOME_PAGE, UNCACHED, WAITING_PAGE
from gateway.runtimes.qemu.runtime import SNAPSHOT, QemuGuest, state_path
from gateway.runtimes.v86.image import Image
from gateway.sessions.performance import perform
from gateway.support.errors import InputError, LaunchError

SETTLE_SECONDS = 20
_IDLE_LOAD = 0.3


async def _waiting_page(request: ProxyRequest) -> ProxyResponse:
    if request.url.startswith(HOME_PAGE.rstrip("/")):
        return ProxyResponse(200, "text/html", WAITING_PAGE, UNCACHED)
    return ProxyResponse(404)


async def save_state(machine: MachineSpec, date: str | None = None) -> Path:
    """Keeps the state only if the machine then resumes from it. Raises `LaunchError`."""
    if machine.runtime == "v86":
        return await _save_anew(machine)
    if machine.runtime != "qemu":
        raise InputError(f"{machine.id} is not a QEMU or v86 machine, so it has no state to save.")
    path = await asyncio.to_thread(state_path, machine, date)
    async with perform(machine, HOME_PAGE, _waiting_page, date=date) as performance:
        guest = performance.guest
        assert isinstance(guest, QemuGuest)
        await _settle(guest)
        for line in (f"savevm {SNAPSHOT}", "stop"):
            await guest.tell(line)
        await asyncio.to_thread(_keep, guest.changes, path)
    try:
        async with perform(machine, "http://resumed.test/", _waiting_page, date=date):
            return path
    except BaseException as error:
        await asyncio.to_thread(path.unlink)
        if isinstance(error, LaunchError):
            raise LaunchError(
                "The state was not kept, because the resumed browser did not load its home page "
                f"again on Ctrl-R, F5 or Alt-R. Its window must have the keyboard. {error}"
            ) from error
        raise


async def _save_anew(machine: MachineSpec) -> Path:
    """A v86 machine that is launched with no state makes one."""
    path = (await asyncio.to_thread(Image.of, machine)).state_path
    await asyncio.to_thread(path.unlink, missing_ok=True)
    async with perform(machine, "http://resumed.test/", _waiting_page):
        return path


async def _settle(guest: QemuGuest) -> None:
    """A system goes on starting things for a while after its browser is up."""
    used = await asyncio.to_thread(guest.processor_seconds) or 0
    for _ in range(SETTLE_SECONDS // 2):
        await asyncio.sleep(2)
        before, used = used, await asyncio.to_thread(guest.processor_seconds) or 0
        if used - before < 2 * _IDLE_LOAD:
            return


def _keep(changes: Path, path: Path) -> None:
    """Replaces the states of this machine and day that no longer fit."""
    path.parent.mkdir(exist_ok=True)
    for outdated in path.parent.glob(f"{path.stem.rpartition('.')[0]}.{'?' * 12}.*"):
        outdated.unlink()
    shutil.copyfile(changes, unfinished := path.with_suffix(".part"))
    unfinished.replace(path)
