"""Pages, style sheets, scripts, text and PDF."""

import json
from functools import partial

from gateway.catalogue.capabilities import Way
from gateway.perception.signals import STRIPES, Pattern, Signal
from gateway.probing.specimens.cards import stripes_script, stripes_table, table
from gateway.probing.specimens.model import PLUGIN_WAYS, Kind, Proof, Specimen

JSON_TYPE = "application/json"
_XHTML = "http://www.w3.org/1999/xhtml"


def _html(doctype: str, signal: Signal) -> bytes:
    namespace = f' xmlns="{_XHTML}"' if "XHTML" in doctype else ""
    return (
        f"{doctype}<html{namespace}><head><title>Specimen</title></head>\n"
        f"<body>{stripes_table(signal.pattern)}</body></html>\n"
    ).encode()


def _page(name: str, puid: str, label: str, doctype: str) -> Specimen:
    maker = partial(_html, doctype)
    return Specimen(name, puid, label, Kind.DOCUMENT, "text/html", "html", (Way.LINK,), maker)


def _public(identifier: str) -> str:
    return f'<!DOCTYPE HTML PUBLIC "-//{identifier}//EN">\n'


def _xhtml(identifier: str, dtd: str) -> str:
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        f'<!DOCTYPE html PUBLIC "-//W3C//DTD XHTML {identifier}//EN" '
        f'"http://www.w3.org/TR/{dtd}.dtd">\n'
    )


def unstyled_table(pattern: Pattern) -> str:
    """The blank cells that the style sheet specimen colours in."""
    return table([f'class="{pattern.code}{place}"' for place in range(STRIPES)])


def _css(signal: Signal) -> bytes:
    return "".join(
        f"td.{signal.pattern.code}{place} {{ background: {colour} }}\n"
        for place, colour in enumerate(signal.pattern.hex_colours)
    ).encode()


def _javascript(signal: Signal) -> bytes:
    return stripes_script(signal.pattern).encode() + b"\n"


def _json(signal: Signal) -> bytes:
    return json.dumps({"card": stripes_table(signal.pattern)}).encode()


def _text(signal: Signal) -> bytes:
    return (signal.pattern.bars + "\n").encode() * 5


def _xml(signal: Signal) -> bytes:
    card = stripes_table(signal.pattern).replace("<table", f'<table xmlns="{_XHTML}"')
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<card>{card}</card>\n'.encode()


def _pdf(version: str, signal: Signal) -> bytes:
    drawing = "\n".join(
        f"{red // 255} {green // 255} {blue // 255} rg {20 + place * 24} 10 24 70 re f"
        for place, (red, green, blue) in enumerate(signal.pattern.colours)
    )
    objects = [
        "<< /Type /Catalog /Pages 2 0 R >>",
        "<< /Type /Pages /Kids [3 0 R] /Count 1 >>",
        "<< /Type /Page /Parent 2 0 R /MediaBox [0 0 160 90] /Resources << >> /Contents 4 0 R >>",
        f"<< /Length {len(drawing)} >>\nstream\n{drawing}\nendstream",
    ]
    body, index = f"%PDF-{version}\n", "xref\n0 5\n0000000000 65535 f \n"
    for number, content in enumerate(objects, start=1):
        index += f"{len(body):010} 00000 n \n"
        body += f"{number} 0 obj\n{content}\nendobj\n"
    trailer = f"trailer\n<< /Size 5 /Root 1 0 R >>\nstartxref\n{len(body)}\n%%EOF\n"
    return (body + index + trailer).encode()


def _pdf_specimen(version: str, puid: str) -> Specimen:
    name, label, maker = f"pdf-{version}", f"PDF document ({version})", partial(_pdf, version)
    return Specimen(
        name, puid, label, Kind.DOCUMENT, "application/pdf", "pdf", PLUGIN_WAYS, maker, roomy=True
    )


_document = partial(Specimen, kind=Kind.DOCUMENT)

SPECIMENS = (
    _page("html", "fmt/96", "Web page (no version given)", ""),
    _page("html-2.0", "fmt/97", "Web page (HTML 2.0)", _public("IETF//DTD HTML 2.0")),
    _page("html-3.2", "fmt/98", "Web page (HTML 3.2)", _public("W3C//DTD HTML 3.2 Final")),
    _page("html-4.0", "fmt/99", "Web page (HTML 4.0)", _public("W3C//DTD HTML 4.0 Transitional")),
    _page(
        "html-4.01", "fmt/100", "Web page (HTML 4.01)", _public("W3C//DTD HTML 4.01 Transitional")
    ),
    _page(
        "xhtml-1.0",
        "fmt/102",
        "Web page (XHTML 1.0)",
        _xhtml("1.0 Transitional", "xhtml1/DTD/xhtml1-transitional"),
    ),
    _page("xhtml-1.1", "fmt/103", "Web page (XHTML 1.1)", _xhtml("1.1", "xhtml11/DTD/xhtml11")),
    _page("html-5", "fmt/471", "Web page (HTML5)", "<!DOCTYPE html>\n"),
    _document(
        "css",
        "x-fmt/224",
        "Style sheet",
        media_type="text/css",
        extension="css",
        ways=(Way.STYLESHEET,),
        maker=_css,
    ),
    _document(
        "javascript",
        "x-fmt/423",
        "JavaScript",
        media_type="application/x-javascript",
        extension="js",
        ways=(Way.SCRIPT,),
        maker=_javascript,
    ),
    _document(
        "json",
        "fmt/817",
        "JSON data",
        media_type=JSON_TYPE,
        extension="json",
        ways=(Way.SCRIPT,),
        maker=_json,
    ),
    _document(
        "text",
        "x-fmt/111",
        "Plain text",
        media_type="text/plain",
        extension="txt",
        ways=PLUGIN_WAYS,
        maker=_text,
        proof=Proof.BARS,
        roomy=True,
    ),
    _document(
        "xml",
        "fmt/101",
        "XML document",
        media_type="text/xml",
        extension="xml",
        ways=(Way.LINK,),
        maker=_xml,
    ),
    _pdf_specimen("1.2", "fmt/16"),
    _pdf_specimen("1.4", "fmt/18"),
    _pdf_specimen("1.7", "fmt/276"),
)
