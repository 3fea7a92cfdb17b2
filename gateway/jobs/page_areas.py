"""Measures each browser's page area once, and keeps it until the machine changes."""

import asyncio
import json
from collections import defaultdict

from gateway.catalogue.machine_spec import MachineSpec
from gateway.home import Home
from gateway.rehearsal.page_area import PageArea, measure_page_area
from gateway.store.database import read_state, write_state

_HABITS = ("dithers", "paper", "greeting_seconds")


class PageAreas:
    def __init__(self, home: Home) -> None:
        self._store = home.store
        self._locks: defaultdict[str, asyncio.Lock] = defaultdict(asyncio.Lock)

    async def of(self, machine_id: str, fingerprint: str, browser: MachineSpec) -> PageArea:
        """Raises `ControlError`."""
        key = f"page area of {browser.id} in {machine_id}"
        async with self._locks[key]:
            kept = json.loads(await asyncio.to_thread(self._read, key))
            if kept.get("fingerprint") == fingerprint:
                habits = kept.get("habits", {})
                return PageArea(tuple(kept["box"]), frozenset(kept["hosts"]), **habits)
            area = await measure_page_area(browser)
            kept = {"fingerprint": fingerprint, "box": area.box, "hosts": [*area.background_hosts]}
            kept["habits"] = {name: getattr(area, name) for name in _HABITS}
            await asyncio.to_thread(self._write, key, json.dumps(kept))
            return area

    def _read(self, key: str) -> str:
        with self._store.reading() as db:
            return read_state(db, key) or "{}"

    def _write(self, key: str, value: str) -> None:
        with self._store.writing() as db:
            write_state(db, key, value)
