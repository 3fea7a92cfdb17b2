"""What a work really loads and runs, as an instrumented Chromium found it."""

import re
from enum import StrEnum
from typing import Annotated

from pydantic import Field

from gateway.catalogue.profile import Profile
from gateway.catalogue.watching import Box, Frozen, Sight, Step

# A page's own scripts could send anything in the instrument's name.
_Text = Annotated[str, Field(max_length=8000)]
_Count = Annotated[int, Field(ge=0, le=1 << 40)]
MAX_ITEMS = 600
FIRST_SCREEN = 640
"""How far down a page a visitor sees without scrolling, in pixels."""
FORWARD_SECONDS = 10
"""A page that turns by itself sooner is only a doorway."""
INVITATION = re.compile(
    r"\b(enter|start|begin|launch|play"
    r"|continue|skip|entrar|entrer|entrez|eintreten|weiter)\b",
    re.I,
)


class Kind(StrEnum):
    PICTURE = "picture"
    PLAYER = "player"
    CANVAS = "canvas"
    FRAME = "frame"
    LINK = "link"
    CONTROL = "control"
    """A script answers a click on it."""
    HANDLE = "handle"
    """A script may let it be dragged."""


class Thing(Frozen):
    kind: Kind
    box: Box
    url: _Text = ""
    """For a player, the address that its markup is relative to."""
    text: _Text = ""
    """A link's words, or a player's markup."""
    failed: bool = False
    """The browser had the file, and could make nothing of it."""

    @property
    def area(self) -> int:
        left, top, right, bottom = self.box
        return max(0, right - left) * max(0, bottom - top)


class Load(Frozen):
    url: _Text
    by: _Text
    """The `initiatorType` of the Resource Timing standard."""


class SeenPage(Frozen):
    """A window's page, with those of its frames and of the windows that it opened."""

    url: _Text
    documents: tuple[_Text, ...] = Field((), max_length=MAX_ITEMS)
    things: tuple[Thing, ...] = Field((), max_length=MAX_ITEMS)
    loads: tuple[Load, ...] = Field((), max_length=MAX_ITEMS)
    letters: _Count = 0
    text_area: _Count = 0
    classed: _Count = 0
    """Elements that name a class, and so expect a style sheet."""
    uses: frozenset[_Text] = Field(frozenset(), max_length=MAX_ITEMS)
    """Behaviours that its scripts really used."""
    listens: frozenset[_Text] = Field(frozenset(), max_length=MAX_ITEMS)
    errors: tuple[_Text, ...] = Field((), max_length=MAX_ITEMS)
    sockets: tuple[_Text, ...] = Field((), max_length=MAX_ITEMS)
    dialogs: _Count = 0
    written: _Count = 0
    """Letters of markup and text that scripts put into it."""
    edits: _Count = 0
    """How often scripts changed or drew on it."""
    timers: _Count = 0
    forward: _Text = ""
    forward_seconds: float = 0
    free_spot: Box = (0, 0, 0, 0)
    """Where a click follows no link."""

    def of(self, *kinds: Kind) -> list[Thing]:
        return [thing for thing in self.things if thing.kind in kinds]


class Visited(Frozen):
    page: SeenPage
    on_the_way: bool = False
    """It is the main page, or a splash page before it."""
    moves: bool = False
    """Its scripts change it unprompted."""
    answers: bool = False
    """Its scripts answered a step."""
    leads_on_by_script: bool = False


class Stage(Frozen):
    """The page where the work is, behind any splash pages, and how to watch it."""

    url: str
    steps: tuple[Step, ...] = ()
    main_box: Box | None = None
    shows_player: bool = False
    """Then today's Chromium, which has no plug-ins, does not show how it should look."""
    dialogs: int = 0
    lively: bool = True
    """It has scripts, players or timers, so something may yet happen on a quiet screen."""
    needs: frozenset[str] = frozenset()
    """What the page itself uses."""
    files: frozenset[str] = frozenset()
    """The SHA-256 of each file that it shows or plays."""
    is_program: bool = False
    """There is little on it but what a script or a player makes."""
    scripted_motion: bool = False
    scripted_answers: bool = False
    troubles: tuple[str, ...] = ()
    """Script errors, and scripts and data that were lost."""
    sockets: tuple[str, ...] = ()

    @property
    def main_is_in_view(self) -> bool:
        """The middle of the main player or canvas needs no scrolling."""
        return not self.main_box or self.main_box[1] + self.main_box[3] <= 2 * FIRST_SCREEN


class Survey(Frozen):
    edition: str
    profile: Profile
    stage: Stage
    control: Sight | None = None
    """The main page in Chromium with no replay in the way."""
    pages: tuple[str, ...] = ()
    """Empty if the entry is no page, or the host has no Chromium; the profile is then traced."""
    missed: tuple[str, ...] = ()
