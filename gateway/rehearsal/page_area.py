"""Where on its screen a browser shows the page, and what it shows there of its own."""

import asyncio
from dataclasses import dataclass

from PIL import Image

from gateway.catalogue.machine_spec import MachineSpec
from gateway.catalogue.watching import WHITE, Box
from gateway.perception import activity
from gateway.perception.dithering import has_few_colours, is_dithered, without_grain
from gateway.perception.signals import Dealer, Rgb
from gateway.probing import markup
from gateway.probing.sheet_browser import ControlError, SheetBrowser, SheetError, html_response
from gateway.replay.proxy import ProxyRequest, ProxyResponse
from gateway.support.errors import LaunchError

_BODY_MARGIN = 8
_MIXED_COLOUR = (119, 138, 165)
"""In no usual palette, and too dull to pass for a stripe."""
_STATUS_BUBBLE = 24
"""The last rows may hold the bubble in which a browser says what it is loading."""


@dataclass(frozen=True)
class PageArea:
    box: Box
    """That of a page's content, inside its margins and scroll bar."""
    background_hosts: frozenset[str] = frozenset()
    """Hosts that the browser contacts of its own accord."""
    dithers: bool = False
    """It mixes colours from dots, which are not to be taken for something drawn."""
    paper: int = WHITE
    """Where the palette has the colour that it gives a page with none of its own."""
    greeting_seconds: float = 0
    """For so long after it starts, a window of its own covers the page."""

    def crop(self, screenshot: Image.Image) -> Image.Image:
        left, top, right, bottom = self.box
        return screenshot.crop((left, top, right, max(top + 1, bottom - _STATUS_BUBBLE)))

    def in_crop(self, box: Box) -> Box | None:
        """The part of a box of the page that a crop shows."""
        left, top, right, bottom = self.box
        width, height = right - left, bottom - top - _STATUS_BUBBLE
        x0, y0, x1, y1 = (side - _BODY_MARGIN for side in box)
        shown = max(0, x0), max(0, y0), min(width, x1), min(height, y1)
        return shown if shown[0] < shown[2] and shown[1] < shown[3] else None

    def on_screen(self, box: Box, across: float, down: float) -> tuple[int, int] | None:
        if not (shown := self.in_crop(box)):
            return None
        x0, y0, x1, y1 = shown
        return self.box[0] + int(x0 + across * (x1 - x0)), self.box[1] + int(y0 + down * (y1 - y0))


async def measure_page_area(browser: MachineSpec) -> PageArea:
    """By a control page. Raises `ControlError`."""
    async with SheetBrowser(browser, Dealer()) as control:
        await control.open()
        try:
            bare = await _empty_page(control, None)
            may_dither = await asyncio.to_thread(has_few_colours, bare)
            mixed = await _empty_page(control, _MIXED_COLOUR) if may_dither else bare
        except (LaunchError, SheetError) as error:
            raise ControlError(f"The control page could not be left. {error}") from error
    palette = await asyncio.to_thread(lambda: activity.palette(without_grain(bare)))
    return PageArea(
        control.page_area,
        frozenset(filter(None, control.other_hosts)),
        await asyncio.to_thread(is_dithered, mixed),
        palette.index(max(palette)),
        round(control.greeting_seconds, 1),
    )


async def _empty_page(control: SheetBrowser, colour: Rgb | None) -> Image.Image:
    place = control.place()

    async def respond(_: ProxyRequest) -> ProxyResponse:
        return html_response(markup.page(place.ruler_html, colour=colour))

    await control.enter(place, respond)
    screen = await control.senses.glance(0.2 * control.pace.factor)
    await control.leave(place)
    return screen.crop(control.page_area)
