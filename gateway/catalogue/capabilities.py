"""The words that ingest, probing and scoring share for what a work needs and a machine does."""

from enum import StrEnum


class Verdict(StrEnum):
    SUPPORTED = "supported"
    UNSUPPORTED = "unsupported"
    INCONCLUSIVE = "inconclusive"


class Way(StrEnum):
    """How a page brings a file in. A browser may play a format one way and not another."""

    IMG = "img"
    EMBED = "embed"
    OBJECT = "object"
    APPLET = "applet"
    BGSOUND = "bgsound"
    AUDIO = "audio"
    VIDEO = "video"
    LINK = "link"  # the file is the whole document of a window or frame
    SCRIPT = "script"
    STYLESHEET = "stylesheet"
    FONT = "font"


WEBGL, ACTIVEX = "behaviour/webgl", "behaviour/activex"
"""Behaviours that weigh as a page's main content. ActiveX has no specimen, so it stays unknown."""


class Behaviour(StrEnum):
    """Needs that PRONOM cannot name. The values stand wherever a PUID can."""

    FRAMES = "behaviour/frames"
    IFRAMES = "behaviour/iframes"
    SCRIPTING = "behaviour/scripting"
    POPUPS = "behaviour/popups"
    AUTOPLAY = "behaviour/autoplay"
    BLINK = "behaviour/blink"
    MARQUEE = "behaviour/marquee"
    IMAGE_MAPS = "behaviour/image-maps"
    META_REFRESH = "behaviour/meta-refresh"
    LAYERS = "behaviour/document-layers"
    DOCUMENT_ALL = "behaviour/document-all"
    HTTPS = "behaviour/https"
    POSITIONING = "behaviour/positioning"
    FLEXBOX = "behaviour/flexbox"
    GRID = "behaviour/grid"
    RECENT_SCRIPTS = "behaviour/recent-scripts"
    CANVAS = "behaviour/canvas"
    WEB_AUDIO = "behaviour/web-audio"
    MODULES = "behaviour/modules"
    TABLES = "behaviour/tables"
    CELL_COLOURS = "behaviour/cell-colours"
    PAGE_COLOURS = "behaviour/page-colours"


PLAIN_HTML = frozenset({Behaviour.TABLES, Behaviour.CELL_COLOURS, Behaviour.PAGE_COLOURS})
"""What every browser since 1996 does. A probe that can use coloured cells may leave these out."""


ANIMATED = "animated"
"""Stands as the codec of a GIF, PNG or WebP that has more than one frame."""
DIRECTOR = "director-"
"""Before a release, such as 8.5, it stands as the codec of a Shockwave movie."""
