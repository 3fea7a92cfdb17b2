"""Gets a browser out of a dialog, or back from a file, with whichever keys it knows."""

import asyncio
import time
from collections import deque

from gateway.perception import activity
from gateway.perception.observer import GLANCE_INTERVAL, Observer, View
from gateway.perception.signals import Pattern
from gateway.support.errors import LaunchError

_ESCAPE, _BACKSPACE, _ALT, _LEFT = 0xFF1B, 0xFF08, 0xFFE9, 0xFF51
_SMALLEST_DIALOG = 0.03
"""Of the screen."""


async def cancel_dialog(senses: Observer, seconds: float) -> bool:
    """Says whether the screen changed for it within so long."""
    before = await senses.look(0)
    await senses.screen.press(_ESCAPE)
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        if await _change(before, await senses.look(GLANCE_INTERVAL)):
            return True
    return False


class WayBack:
    """Remembers what worked, since a wrong key costs a wait or a whole browser."""

    def __init__(self) -> None:
        self._keys = deque([(_BACKSPACE,), (_ALT, _LEFT), (_LEFT,), (ord("b"),)])
        self._escape_quits = False

    async def take(
        self, senses: Observer, sheet: View, ruler: Pattern, pace: float
    ) -> tuple[bool, bool]:
        """Whether the sheet is in view again, and whether the file had taken its place."""
        view = await senses.look(0)
        is_on_sheet = bool(view.of(ruler))
        has_dialog = is_on_sheet and await _change(sheet, view) > _SMALLEST_DIALOG
        if has_dialog or not self._escape_quits:
            try:
                if await _shows_after(senses, (_ESCAPE,), ruler, pace):
                    return True, False
            except LaunchError:
                self._escape_quits = True
                return False, not is_on_sheet
        elif is_on_sheet:
            return True, False
        for _ in range(len(self._keys)):
            if await _shows_after(senses, self._keys[0], ruler, pace):
                return True, True
            self._keys.rotate(-1)
        return False, True


async def _change(before: View, after: View) -> float:
    return await asyncio.to_thread(activity.change, before.screenshot, after.screenshot)


async def _shows_after(
    senses: Observer, keys: tuple[int, ...], ruler: Pattern, pace: float
) -> bool:
    await senses.screen.press(*keys)
    pressed, rest = time.monotonic(), 0.25 * pace
    while (waited := time.monotonic() - pressed) < 3 * pace:
        if len((await senses.look(GLANCE_INTERVAL)).of(ruler)) > 1:
            return True
        if waited > rest and senses.has_rested(rest):
            break
    return False
