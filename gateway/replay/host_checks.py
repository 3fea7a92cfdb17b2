"""Finds the works that ask what host they are on, which only pywb can answer as they expect."""

import re

from gateway.catalogue.urls import host_of
from gateway.replay.library import WorkArchive

MAX_READ_BYTES = 16 << 20

_PLACE = re.compile(rb"location\.(?:hostname|host|origin|href)\b|document\.(?:domain|URL)\b")
_NEARBY = 120


def checks_its_host(archive: WorkArchive) -> bool:
    """Whether a page or script of the entry's site compares its address with its name. Blocks."""
    host, room = host_of(archive.entry_url or ""), MAX_READ_BYTES
    name = rb"\\?\.".join(re.escape(part.encode()) for part in host.split("."))
    after = re.compile(
        rb"(?:\.toLowerCase\(\))?\s*(?:[!=]==?|\.(?:indexOf|includes|\w+sWith|match|search)\()"
        rb"\s*[\"'`/][^\"'`;]{0,30}" + name
    )
    before = re.compile(name + rb"[^\"';]{0,30}(?:[\"']\s*[!=]==?|/i?\.test\()\s*(?:\w+\.)*$")
    for resource in archive.index:
        runs = re.search("html|script", resource.media_type or "")
        if not (runs and resource.size <= room and host_of(resource.url) == host):
            continue
        room -= resource.size
        text = archive.payload(resource).read()
        for place in _PLACE.finditer(text):
            start = max(0, place.start() - _NEARBY)
            if after.match(text, place.end()) or before.search(text[start : place.start()]):
                return True
    return False
