"""Traces an existing access copy again: from another entry, or with corrected formats."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from gateway.catalogue.profile import Profile
from gateway.catalogue.resources import Resource, ResourceIndex
from gateway.home import WARC_NAME
from gateway.ingest.limits import MAX_TRACED_BYTES
from gateway.ingest.tracing import trace

Corrections = Mapping[str, Mapping[str, str]]
"""For a file's SHA-256: the `puid`, `name` and `basis` that a curator gave it."""


def corrected(resources: Iterable[Resource], corrections: Corrections) -> list[Resource]:
    return [
        replace(resource, puid=fix["puid"], format_name=fix["name"], basis=fix["basis"])
        if (fix := corrections.get(resource.sha256))
        else resource
        for resource in resources
    ]


@contextlib.contextmanager
def payload_reader(edition: Path) -> Iterator[Callable[[Resource], bytes]]:
    with (edition / WARC_NAME).open("rb") as file:

        def read(resource: Resource) -> bytes:
            file.seek(resource.offset)
            return file.read(min(resource.size, MAX_TRACED_BYTES))

        yield read


def trace_entries(
    edition: Path, resources: Iterable[Resource], near: str, entries: Iterable[str]
) -> dict[str, Profile]:
    index = ResourceIndex(resources)
    with payload_reader(edition) as read:
        return {url: trace(index, index.follow(url, near), read) for url in set(entries)}


def stored(profile: Profile) -> dict[str, Any]:
    return profile.model_dump(mode="json", exclude_defaults=True)
