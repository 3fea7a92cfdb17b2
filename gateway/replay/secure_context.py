"""Chooses between http and https for the address at which a guest opens a work."""

import asyncio
import re

from gateway.catalogue.machine_spec import MachineSpec
from gateway.catalogue.urls import as_http
from gateway.replay.library import Library, WorkArchive

MAX_READ_BYTES = 16 << 20

_ONLY_WHEN_SECURE = re.compile(
    rb"isSecureContext|crypto\.(?:subtle|randomUUID)|\.audioWorklet|\bcaches\.open"
    rb"|navigator\.(?:serviceWorker|mediaDevices|clipboard|gpu|storage|locks|requestMIDIAccess)"
)


async def guest_address(library: Library, slug: str, url: str, spec: MachineSpec) -> str:
    """http unless the work needs more: under https, browsers refuse its http scripts and frames.

    Only a machine whose files name the proxy's authority is offered https.
    """
    if any("{authority}" in text or "ca.pem" in text for text in spec.files.values()):
        archive = await library.get(slug, staff=True)
        key = (archive.edition, "needs a secure context")
        if await library.cache.get(key, lambda: asyncio.to_thread(_needs_one, archive)):
            return as_http(url).replace("http:", "https:", 1)
    return as_http(url)


def _needs_one(archive: WorkArchive) -> bool:
    """A capture that was made over http did without, whatever its libraries can use."""
    room = MAX_READ_BYTES
    for resource in archive.index:
        could = resource.from_tree or (archive.entry_url or "").startswith("https:")
        if could and resource.size <= room and re.search("html|script", resource.media_type or ""):
            room -= resource.size
            if _ONLY_WHEN_SECURE.search(archive.payload(resource).read()):
                return True
    return False
