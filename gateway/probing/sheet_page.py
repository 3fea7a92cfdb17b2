"""One showing of a sheet: fresh signals for its trials and controls, and the pages to serve."""

import asyncio
import random
from collections.abc import Collection
from dataclasses import dataclass
from urllib.parse import urlsplit

from gateway.catalogue.capabilities import Way
from gateway.perception.signals import FREQUENCIES, Signal
from gateway.probing import markup
from gateway.probing.sheet_browser import NOT_FOUND, SheetBrowser, html_response
from gateway.probing.sheets import Sheet, Trial
from gateway.probing.specimens import Proof, render_all
from gateway.probing.specimens.behaviours import SEQUEL, SHEET, Scene
from gateway.probing.specimens.cards import stripes_table
from gateway.probing.specimens.documents import JSON_TYPE, unstyled_table
from gateway.probing.specimens.encoder import EncodingError, Recipe
from gateway.probing.specimens.fonts import FONT_SIZE
from gateway.probing.specimens.images import gif
from gateway.probing.specimens.java import CLASS_NAME
from gateway.probing.specimens.tables import TintedScene
from gateway.replay.proxy import ProxyRequest, ProxyResponse

_BROKEN = "broken.gif"


@dataclass(eq=False)
class Showing:
    trial: Trial
    signal: Signal
    folder: str
    scene: Scene
    requested: bool = False

    @property
    def file_name(self) -> str:
        return f"{CLASS_NAME}.{self.trial.specimen.extension}"


class SheetPage:
    def __init__(self, sheet: Sheet, booth: SheetBrowser, recent_tones: Collection[int]) -> None:
        """`recent_tones` are avoided, because the previous sheet's may still be dying away."""
        self.sheet = sheet
        self.place = booth.place(untouched=any(each.untouched for each in sheet.trials))
        self.failure = ""
        """Why a specimen could not be made."""
        self.page_area = booth.page_area
        self._marking = booth.marking
        self._with_broken = booth.bears_broken_files
        self._cell = markup.fitted(sheet.cell, booth.window)
        self._columns = booth.marking.room(booth.window, sheet.cell)[0]
        self._encoded: dict[Showing, bytes] = {}
        self._encoding = asyncio.Lock()

        fixed = [each.specimen.fixed_signal for each in sheet.trials]
        harmonics = (each.frequency * n for each in fixed if each for n in range(1, 11))
        taken = [*recent_tones, *harmonics]
        free = [tone for tone in FREQUENCIES if all(abs(tone - other) >= 30 for other in taken)]
        random.shuffle(free)
        self.broken = booth.dealer.signal()
        self.unserved = booth.dealer.signal(free.pop())
        self.showings = []
        for number, trial in enumerate(sheet.trials):
            needs_tone = trial.specimen.proof is Proof.TONE and not trial.specimen.fixed_signal
            tone = free.pop() if needs_tone else None
            signal = trial.specimen.fixed_signal or booth.dealer.signal(tone)
            folder = f"{self.place.folder}{number}/"
            self.showings.append(Showing(trial, signal, folder, Scene()))
        self.lure = booth.dealer.pattern()
        """Stripes to click on: the link to a top-level file, or an image map."""
        for showing in self.showings:
            showing.scene = self._scene(showing)

    @property
    def rows(self) -> int:
        return -(-len(self.showings) // self._columns)

    @property
    def tones(self) -> list[int]:
        heard = (each for each in self.showings if each.trial.specimen.proof is Proof.TONE)
        return [each.signal.frequency for each in heard]

    async def respond(self, request: ProxyRequest) -> ProxyResponse:
        path, folder = urlsplit(request.url).path, urlsplit(self.place.folder).path
        number, _, name = path.removeprefix(folder).partition("/")
        if number == "index.html":
            frameset = "".join(each.scene.frameset for each in self.showings)
            if frameset:
                fallback = f"<noframes>{self._body()}</noframes></frameset>"
                return html_response(f"<html>{frameset.replace('</frameset>', fallback)}</html>")
            return self._page()
        if number == _BROKEN:
            return ProxyResponse(200, "image/gif", bytes(13) + gif(b"87a", self.broken)[13:])
        if number.isdecimal() and int(number) < len(self.showings):
            return await self._file(self.showings[int(number)], name)
        return NOT_FOUND

    async def _file(self, showing: Showing, name: str) -> ProxyResponse:
        if name == showing.file_name:
            showing.requested = True
            try:
                content = await self._render(showing)
            except EncodingError as error:
                self.failure = f"The specimen could not be made: {error}"
                return NOT_FOUND
            return self._redrawn(showing, showing.trial.specimen.media_type, content)
        if name == SHEET:
            return self._page()
        if name == SEQUEL:
            showing.scene = Scene(stripes_table(showing.signal.pattern))
            return self._page()
        if name in showing.scene.files:
            return self._redrawn(showing, *showing.scene.files[name])
        return NOT_FOUND

    def _redrawn(self, showing: Showing, media_type: str, content: bytes) -> ProxyResponse:
        return ProxyResponse(200, media_type, self._marking.redraw(content, showing.signal.pattern))

    async def _render(self, showing: Showing) -> bytes:
        """Only on demand, since simple browsers ask for few of the files."""
        if not isinstance(showing.trial.specimen.maker, Recipe):
            return await asyncio.to_thread(showing.trial.specimen.render, showing.signal)
        async with self._encoding:
            if not self._encoded:
                batch = [s for s in self.showings if isinstance(s.trial.specimen.maker, Recipe)]
                orders = [(each.trial.specimen, each.signal) for each in batch]
                files = await asyncio.to_thread(render_all, orders)
                self._encoded = dict(zip(batch, files, strict=True))
        return self._encoded[showing]

    def _page(self) -> ProxyResponse:
        head = "".join(each.scene.head for each in self.showings)
        scenes = (each.scene for each in self.showings)
        tints = [each.page_colour for each in scenes if isinstance(each, TintedScene)]
        return html_response(markup.page(self._body(), head, *tints))

    def _body(self) -> str:
        cells = [
            self._marking.redraw(each.scene.body.encode(), each.signal.pattern).decode() or "&#160;"
            for each in self.showings
        ]
        rows = [cells[at : at + self._columns] for at in range(0, len(cells), self._columns)]
        broken = f'<img src="{self.place.folder}{_BROKEN}" width="80" height="10" alt="">'
        return (
            self._marking.ruled(self.place.ruler_html, rows, self._cell)
            + broken * self._with_broken
        )

    def _scene(self, showing: Showing) -> Scene:
        trial, pattern = showing.trial, showing.signal.pattern
        url = showing.folder + showing.file_name
        if trial.staging:
            signal = Signal(pattern, self.lure, showing.signal.frequency)
            return trial.staging.build(signal, showing.folder)
        assert trial.way
        if trial.top_level:
            return Scene(self._marking.link(self.lure, url))
        if trial.way is Way.STYLESHEET:
            link = f'<link rel="stylesheet" type="text/css" href="{url}">'
            return Scene(unstyled_table(pattern), link)
        if trial.way is Way.FONT:
            face = f"@font-face {{ font-family: {pattern.code}; src: url({url}) }}"
            letter = f'<span style="font: {FONT_SIZE}px/1 {pattern.code}">A</span>'
            return Scene(letter, f'<style type="text/css">{face}</style>')
        if trial.way is Way.SCRIPT and trial.specimen.media_type == JSON_TYPE:
            return Scene(
                f'<script><!--\nvar r = new XMLHttpRequest(); r.open("GET", "{url}", false); '
                "r.send(); document.write(JSON.parse(r.responseText).card);\n//--></script>"
            )
        heard = trial.specimen.proof is Proof.TONE
        media_type, size = trial.specimen.media_type, self._cell
        return Scene(
            markup.embedding(trial.way, url, media_type, size, heard=heard, applet_class=CLASS_NAME)
        )
