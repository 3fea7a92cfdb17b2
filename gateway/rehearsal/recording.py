"""Measures a page's screen as a rehearsal goes, and keeps a few frames of it."""

import asyncio
import io
import time

from PIL import Image

from gateway.catalogue.watching import Box, Sight
from gateway.perception import activity
from gateway.perception.dithering import without_grain
from gateway.perception.observer import Observer
from gateway.rehearsal.page_area import PageArea

FRAME_SECONDS = 0.3
PREVIEW_WIDTH = 480
_PREVIEW_FRAMES = 18
_INSET = 0.12
"""Browsers place a box a little differently, so its edges say nothing of what is in it."""


class Recording:
    def __init__(self, senses: Observer, area: PageArea, main_box: Box | None) -> None:
        self._senses, self._area = senses, area
        self._main = main_box and area.in_crop(_inset(main_box))
        self.frame = Image.new("RGB", (1, 1))
        self.ink = 0.0
        """That of the latest frame."""
        self.most_ink = 0.0
        self.main_drawn = False if self._main else None
        self._kept: list[Image.Image] = []

    async def look(self, interval: float = FRAME_SECONDS, *, keep: bool = False) -> float:
        """Gives how much has changed since the last look."""
        return await asyncio.to_thread(self._take_in, await self._senses.glance(interval), keep)

    async def count_changes(self, seconds: float) -> int:
        until, changes, looks = time.monotonic() + seconds, 0, 0
        while time.monotonic() < until or looks < 5:
            changes, looks = changes + bool(await self.look(keep=True)), looks + 1
        return changes

    def forget(self) -> None:
        """What the browser showed while the page was loading was not the work."""
        self.most_ink, self.main_drawn = self.ink, self._main and self._holds_picture()

    def _take_in(self, screenshot: Image.Image, keep: bool) -> float:
        before, self.frame = self.frame, self._area.crop(screenshot)
        if changed := activity.change(before, self.frame):
            self.ink = activity.ink(self._smooth_frame())
            self.most_ink = max(self.most_ink, self.ink)
            self.main_drawn = self.main_drawn or (self._main and self._holds_picture())
        if keep and (changed or not self._kept) and len(self._kept) < _PREVIEW_FRAMES:
            height = max(1, self.frame.height * PREVIEW_WIDTH // self.frame.width)
            self._kept.append(self.frame.resize((PREVIEW_WIDTH, height), Image.Resampling.BOX))
        return changed

    def _smooth_frame(self) -> Image.Image:
        return without_grain(self.frame) if self._area.dithers else self.frame

    def _holds_picture(self) -> bool:
        return activity.ink(self._smooth_frame().crop(self._main)) > 0

    def first_sight(self, changes: int) -> Sight:
        return Sight(
            ink=self.most_ink,
            late_ink=self.most_ink,
            palette=activity.palette(self._smooth_frame()),
            paper=self._area.paper,
            layout=activity.layout(self._smooth_frame()),
            changes=changes,
        )

    def preview(self) -> bytes:
        """An animated WebP; empty if nothing moved. Blocks."""
        if len(self._kept) < 2:
            return b""
        buffer, (first, *rest) = io.BytesIO(), self._kept
        duration = int(FRAME_SECONDS * 1000)
        first.save(
            buffer,
            "WEBP",
            save_all=True,
            append_images=rest,
            duration=duration,
            quality=60,
            method=1,
        )
        return buffer.getvalue()


def _inset(box: Box) -> Box:
    left, top, right, bottom = box
    across, down = int((right - left) * _INSET), int((bottom - top) * _INSET)
    return left + across, top + down, right - across, bottom - down
