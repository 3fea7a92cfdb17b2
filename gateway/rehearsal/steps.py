"""Chooses what a visitor would try on a page, and does it with a machine's pointer and keys."""

import asyncio
import math
import re

from gateway.catalogue.surveys import FIRST_SCREEN, Kind, SeenPage, Thing
from gateway.catalogue.watching import Action, Box, Step
from gateway.rehearsal.page_area import PageArea
from gateway.sessions.screen import Screen

WHOLE_PAGE = (0, 0, 4096, 4096)
ENTER = 0xFF0D

_SMALLEST_STAGE = 40 * 40
_MAX_HANDLES = 5
_SMALLEST_LOOP = 160
# Left and Up scroll nothing on a page that has just opened.
_KEYS = (0xFF51, 0xFF52, ord("w"), ord("a"), ord("1"))
_POINTER_EVENTS = re.compile(r"(mouse|pointer)move")


def in_sight(thing: Thing) -> bool:
    left, top, right, bottom = thing.box
    return thing.area > 0 and top < FIRST_SCREEN - 20 and left < 1000 and min(right, bottom) > 8


def main_thing(page: SeenPage) -> Thing | None:
    """The largest player or canvas on the first screen."""
    shown = [each for each in page.of(Kind.PLAYER, Kind.CANVAS) if in_sight(each)]
    large = [each for each in shown if each.area >= _SMALLEST_STAGE]
    return max(large, key=lambda each: each.area, default=None)


def steps_for(page: SeenPage) -> list[Step]:
    """Only what the page could answer. Any player gets the click that lets sound start."""
    main = main_thing(page)
    box = main.box if main else WHOLE_PAGE
    steps = []
    if main or any(map(_POINTER_EVENTS.fullmatch, page.listens)):
        steps.append(Step(action=Action.POINT, box=box))
    if main:
        steps += [Step(action=Action.CLICK, box=box), Step(action=Action.DRAG, box=box)]
    elif page.of(Kind.PLAYER) or "web-audio" in page.uses:
        steps.append(Step(action=Action.CLICK, box=page.free_spot))
    if not main:
        handles = [each.box for each in page.of(Kind.HANDLE) if in_sight(each)]
        steps += [Step(action=Action.DRAG, box=each) for each in handles[:_MAX_HANDLES]]
    if (main and main.kind is Kind.PLAYER) or any(name[:3] == "key" for name in page.listens):
        steps.append(Step(action=Action.TYPE, box=box))
    return steps


async def take(step: Step, screen: Screen, area: PageArea) -> None:
    if step.action is Action.TYPE:
        for key in _KEYS:
            await screen.hold(key, 0.12)
    elif step.action is Action.CLICK:
        if spot := area.on_screen(step.box, 0.5, 0.5):
            await screen.click(*spot)
    elif path := _loop(step.box, area):
        await screen.move(*path[0])
        for spot in path:
            await asyncio.sleep(0.04)
            await screen.move(*spot, pressed=step.action is Action.DRAG)
        await screen.move(*path[-1])


def _loop(box: Box, area: PageArea) -> list[tuple[int, int]]:
    """It starts in the middle, so as to take hold of a small thing."""
    left, top, right, bottom = box
    room = box
    if max(right - left, bottom - top) < _SMALLEST_LOOP:
        room = left, top, left + _SMALLEST_LOOP, top + _SMALLEST_LOOP
    angles = (number * math.tau / 18 for number in range(16))
    spots = (area.on_screen(room, 0.5 + 0.3 * math.cos(a), 0.5 + 0.3 * math.sin(a)) for a in angles)
    return [spot for spot in (area.on_screen(box, 0.5, 0.5), *spots) if spot]
