"""Things that a page does rather than files that it loads.

Each specimen is a scene: a piece of HTML for a sheet, with the files that it refers to.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

from gateway.catalogue.capabilities import Behaviour
from gateway.perception.signals import Signal
from gateway.probing.specimens.cards import stripes_script, stripes_table, tone_wav
from gateway.probing.specimens.images import gif
from gateway.probing.specimens.model import Kind, Proof, Specimen

SEQUEL = "sequel.html"
"""In a scene's folder: the same sheet again, with the stripes in place of the scene."""
SHEET = "sheet.html"
"""In a scene's folder: the sheet itself, for a scene that puts it in a frame."""


@dataclass(frozen=True)
class Scene:
    body: str = ""
    head: str = ""
    frameset: str = ""
    files: dict[str, tuple[str, bytes]] = field(default_factory=dict)
    """Media type and content, by name within the scene's folder."""


@dataclass(frozen=True)
class Staging:
    """How a scene is built from a signal and the URL of its folder, and what it asks of a run."""

    build: Callable[[Signal, str], Scene]
    alone: bool = False
    untouched: bool = False
    """Shown in a new browser, on a host that nobody has clicked on or allow-listed."""
    covers_sheet: bool = False
    click_second: bool = False
    """The probe clicks in the middle of the signal's second pattern."""
    seconds: float = 0
    """How long the behaviour takes to show itself."""

    def __call__(self, signal: Signal) -> bytes:
        scene = self.build(signal, "")
        content = scene.frameset or f"<body>{scene.body}</body>"
        return f"<html><head>{scene.head}</head>{content}</html>".encode()

    def __repr__(self) -> str:
        return f"Staging({self.build.__name__})"  # without an address, for a stable version


def _script(code: str) -> str:
    return f"<script><!--\n{code}\n//--></script>"


def _card_page(body: str) -> dict[str, tuple[str, bytes]]:
    return {"card.html": ("text/html", f"<html><body>{body}</body></html>".encode())}


def _frames(signal: Signal, folder: str) -> Scene:
    frames = f'<frame src="{folder}{SHEET}"><frame src="{folder}card.html">'
    return Scene(
        frameset=f'<frameset rows="*,100">{frames}</frameset>',
        files=_card_page(stripes_table(signal.pattern)),
    )


def _iframes(signal: Signal, folder: str) -> Scene:
    return Scene(
        f'<iframe src="{folder}card.html" width="130" height="70"></iframe>',
        files=_card_page(stripes_table(signal.pattern)),
    )


def _scripting(signal: Signal, folder: str) -> Scene:
    return Scene(_script(stripes_script(signal.pattern)))


def _layers(signal: Signal, folder: str) -> Scene:
    return Scene(_script(f"if (document.layers) {stripes_script(signal.pattern)}"))


def _document_all(signal: Signal, folder: str) -> Scene:
    return Scene(_script(f"if (document.all) {stripes_script(signal.pattern)}"))


def _popups(signal: Signal, folder: str) -> Scene:
    # A browser that loads the page over the old one leaves it no opener.
    card = _script(f"if (window.opener && opener != self) {stripes_script(signal.pattern)}")
    opening = f'window.open("{folder}card.html", "card", "width=240,height=160");'
    return Scene(_script(opening), files=_card_page(card))


def _autoplay(signal: Signal, folder: str) -> Scene:
    url = f"{folder}tone.wav"
    older = f'<embed src="{url}" autostart="true" hidden="true"><bgsound src="{url}">'
    return Scene(
        f'<audio src="{url}" autoplay>{older}</audio>',
        files={"tone.wav": ("audio/x-wav", tone_wav(signal.frequency))},
    )


def _blink(signal: Signal, folder: str) -> Scene:
    lines = "\n".join([signal.pattern.bars] * 5)
    return Scene(f"<pre><blink>{lines}</blink></pre>")


def _marquee(signal: Signal, folder: str) -> Scene:
    card = stripes_table(signal.pattern)
    return Scene(f'<marquee scrollamount="16" width="400">{card}</marquee>')


def _image_maps(signal: Signal, folder: str) -> Scene:
    lure = gif(b"87a", Signal(signal.second, signal.pattern, signal.frequency))
    area = f'<area shape="rect" coords="28,8,52,40" href="{folder}{SEQUEL}">'
    return Scene(
        f'<map name="lure">{area}</map><img src="{folder}lure.gif" usemap="#lure" border="0">',
        files={"lure.gif": ("image/gif", lure)},
    )


def _meta_refresh(signal: Signal, folder: str) -> Scene:
    # With a delay: some browsers follow only an immediate refresh, as if it were a redirect.
    return Scene(head=f'<meta http-equiv="refresh" content="1; url={folder}{SEQUEL}">')


def _https(signal: Signal, folder: str) -> Scene:
    secure = folder.replace("http:", "https:", 1)
    return Scene(
        f'<img src="{secure}card.gif" alt="">',
        files={"card.gif": ("image/gif", gif(b"87a", signal))},
    )


def _behaviour(
    need: Behaviour, label: str, staging: Staging, proof: Proof = Proof.STRIPES
) -> Specimen:
    name = need.value.removeprefix("behaviour/")
    roomy = proof in (Proof.BLINKING_BARS, Proof.MOVING_STRIPES)
    return Specimen(
        name,
        need.value,
        label,
        Kind.BEHAVIOUR,
        "text/html",
        "html",
        (),
        staging,
        proof,
        None,
        roomy,
    )


IFRAMES = _behaviour(Behaviour.IFRAMES, "Inline frames", Staging(_iframes))

SPECIMENS = (
    _behaviour(Behaviour.FRAMES, "Frames", Staging(_frames, alone=True)),
    IFRAMES,
    _behaviour(Behaviour.SCRIPTING, "Scripts", Staging(_scripting)),
    _behaviour(Behaviour.LAYERS, "Netscape layers", Staging(_layers)),
    _behaviour(Behaviour.DOCUMENT_ALL, "Scripts for Internet Explorer", Staging(_document_all)),
    _behaviour(
        Behaviour.POPUPS,
        "Pop-up windows",
        Staging(_popups, alone=True, untouched=True, covers_sheet=True, seconds=1),
    ),
    _behaviour(
        Behaviour.AUTOPLAY,
        "Sound without a click",
        Staging(_autoplay, alone=True, untouched=True, seconds=1),
        Proof.TONE,
    ),
    _behaviour(
        Behaviour.BLINK,
        "Blinking text",
        Staging(_blink, alone=True, seconds=3.5),
        Proof.BLINKING_BARS,
    ),
    _behaviour(
        Behaviour.MARQUEE, "Scrolling text", Staging(_marquee, seconds=2), Proof.MOVING_STRIPES
    ),
    _behaviour(
        Behaviour.IMAGE_MAPS, "Image maps", Staging(_image_maps, alone=True, click_second=True)
    ),
    _behaviour(
        Behaviour.META_REFRESH,
        "Pages that move on by themselves",
        Staging(_meta_refresh, alone=True, seconds=2.5),
    ),
    _behaviour(Behaviour.HTTPS, "Secure addresses (https)", Staging(_https, alone=True)),
)
