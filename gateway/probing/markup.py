"""The HTML of a sheet. It needs no scripts, style sheets or frames."""

from collections.abc import Sequence
from html import escape

from gateway.catalogue.capabilities import Way
from gateway.perception.signals import Pattern, Rgb

Size = tuple[int, int]

GUTTER = 16
"""Around each cell, so that the stripes of neighbours never join."""
RULER_HEIGHT = 16


def link_stripes(pattern: Pattern, url: str, *, width: str = "100%", lines: int = 1) -> str:
    """Stripes with a link at the top of the middle one."""
    cells = []
    for place, colour in enumerate(pattern.hex_colours):
        content = f'<font size="1" color="{colour}">{"&#160;" * 6}</font>'
        if place == 2:
            style = "display:block;text-decoration:none;outline:0"
            content = f'<a href="{escape(url)}" target="_top" style="{style}">{content}</a>'
        content += "<br>&#160;" * (lines - 1)
        cells.append(
            f'<td width="20%" bgcolor="{colour}" align="center" valign="top" '
            f'style="font-size:10px">{content}</td>'
        )
    return (
        f'<table width="{width}" border="0" cellspacing="0" cellpadding="0">'
        f"<tr>{''.join(cells)}</tr></table>"
    )


def page(body: str, head: str = "", colour: Rgb | None = (255, 255, 255)) -> str:
    """With no `colour`, the page has the browser's own."""
    colours = f' bgcolor="#{bytes(colour).hex()}" text="#000000"' if colour else ""
    return f"<html><head><title>Probe</title>{head}</head>\n<body{colours}>{body}</body></html>"


def room(window: Size, cell: Size) -> tuple[int, int]:
    """The columns and rows of cells that fit."""
    # Two more rulers' worth: the last ruler, and a status bubble below it.
    rows = (window[1] - 3 * RULER_HEIGHT) // (cell[1] + GUTTER + RULER_HEIGHT)
    return max(1, window[0] // (cell[0] + GUTTER)), max(1, rows)


def fitted(cell: Size, window: Size) -> Size:
    """No larger than a small window can show between two rulers."""
    most = window[0] - 2 * GUTTER, window[1] - 4 * RULER_HEIGHT - GUTTER
    scale = min(1, max(most[0], 1) / cell[0], max(most[1], 1) / cell[1])
    return max(1, int(cell[0] * scale)), max(1, int(cell[1] * scale))


def ruled(ruler: str, rows: Sequence[Sequence[str]], cell: Size) -> str:
    """Rows of cells with a ruler above and below each. A window on top must break a ruler."""
    size = f'width="{cell[0] + GUTTER}" height="{cell[1] + GUTTER // 2}"'
    parts = [ruler]
    for row in rows:
        cells = "".join(f'<td {size} valign="top">{each}</td>' for each in row)
        cells += "<td>&#160;</td>"  # keeps the rulers apart when nothing else shows
        parts += [f'<table border="0" cellspacing="0" cellpadding="0"><tr>{cells}</tr></table>']
        parts += [ruler]
    return "\n".join(parts)


def embedding(
    way: Way, url: str, media_type: str, size: Size, *, heard: bool, applet_class: str = ""
) -> str:
    """A file brought in as a page of the period would. A link is an inline frame here."""
    url = escape(url)
    typed = "" if media_type in ("", "application/octet-stream") else f'type="{escape(media_type)}"'
    box = 'width="{}" height="{}"'.format(*size)
    match way:
        case Way.IMG:
            return f'<img src="{url}" {box} alt="">'
        case Way.EMBED:
            return f'<embed src="{url}" {typed} {box} autostart="true"></embed>'
        case Way.OBJECT:
            parameters = {"src": url, "movie": url, "autostart": "true"}
            inner = "".join(f'<param name="{k}" value="{v}">' for k, v in parameters.items())
            return f'<object data="{url}" {typed} {box}>{inner}</object>'
        case Way.APPLET:
            folder, _, name = url.rpartition("/")
            code = f'code="{name}"'
            if not name.lower().endswith(".class"):
                code = f'archive="{name}" code="{escape(applet_class)}.class"'
            return f'<applet codebase="{folder}/" {code} {box}></applet>'
        case Way.BGSOUND:
            return f'<bgsound src="{url}"></bgsound>'
        case Way.AUDIO:
            return f'<audio src="{url}" autoplay></audio>'
        case Way.VIDEO:
            return f'<video src="{url}" {box} autoplay{"" if heard else " muted"}></video>'
        case Way.LINK:
            bare = 'frameborder="0" marginwidth="0" marginheight="0" scrolling="no"'
            return f'<iframe src="{url}" {box} {bare}></iframe>'
        case Way.SCRIPT:
            return f'<script src="{url}"></script>'
        case Way.STYLESHEET | Way.FONT:
            raise ValueError(f"a {way} shows nothing by itself")
