"""What a browser was seen and heard to do with a work. `scoring.comparing` judges it."""

from enum import StrEnum

from pydantic import BaseModel, ConfigDict

Box = tuple[int, int, int, int]
"""Left, top, right and bottom, in pixels."""
WHITE = 63
"""Its place in a `Sight`'s palette."""


class Frozen(BaseModel):
    model_config = ConfigDict(frozen=True)


class Action(StrEnum):
    POINT = "point"
    DRAG = "drag"
    TYPE = "type"
    CLICK = "click"


class Step(Frozen):
    """Something that a visitor would try, within the page."""

    action: Action
    box: Box


class PlayerReport(Frozen):
    player: str
    state: str
    url: str = ""
    text: str = ""


class Sight(Frozen):
    """One browser's showing. Shares are of the page's area."""

    browser: str = ""
    ink: float = 0
    """The most that was drawn, up to the end of the steps."""
    late_ink: float = 0
    """The most that was drawn at any time."""
    palette: tuple[float, ...] = ()
    """The share of each of 64 colours, before the first step."""
    paper: int = WHITE
    """The one of them that this browser gives a page with no colour of its own."""
    layout: str = ""
    """Where there was ink then: a 1 or a 0 for each square of a grid."""
    changes: int = 0
    """How often the picture changed by itself, before the first step."""
    late_changes: int = 0
    """The same, after the last."""
    answers: dict[Action, float] = {}
    """How much changed after each kind of step."""
    main_drawn: bool | None = None
    """Whether the box of the main player or canvas ever held a picture; None if there is none."""
    sound: bool = False
    crashed: bool = False
    seconds: float = 0
    reports: tuple[PlayerReport, ...] = ()
    missed: tuple[str, ...] = ()


class Watch(Frozen):
    """One variant. The visitor's own browser is watched in each browser that stands for it."""

    sights: tuple[Sight, ...] = ()
    preview: str | None = None
    """The SHA-256 of a few seconds of moving picture."""
    same_as: str | None = None
    """The variant whose browser was watched in this one's place."""
    skipped: str = ""
    """Why it was not opened: it could not have been the first choice."""
    faulted: bool = False
    """Something was seen to be wrong. That stands until the variant is watched again."""
    crashed_in_visit: bool = False
