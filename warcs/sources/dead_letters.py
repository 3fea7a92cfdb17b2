"""Frames and a marquee. The stamp of the second letter is left out on purpose."""

from PIL import Image, ImageDraw, ImageFont

from warcs.sources.common import page, saved

# Address, stamp colour, reason for return, and text.
LETTERS = (
    (
        "moon@night.example",
        "#335599",
        "550 mailbox full",
        "I saw you were online again all night. I was too. I did not say hello, because you looked "
        "busy with the sea. You have been getting thinner since the 14th. Please eat something.",
    ),
    (
        "me@1997.example",
        None,
        "551 user has moved",
        "Do not delete the folder called STUFF2. I know that it looks like a copy of STUFF. It is "
        "not. Also, the page with the little man digging is finished. It was finished all along.",
    ),
    (
        "visitor000413@counter.example",
        "#993344",
        "553 no such visitor",
        "You came to my page on a Tuesday and the counter went up by one. I have thought about it "
        "often. If that was only me, checking the counter, then please disregard this letter.",
    ),
)


def stamp(colour: str, value: int) -> bytes:
    image = Image.new("RGB", (150, 180), "#ffffff")
    draw = ImageDraw.Draw(image)
    for step in range(0, 195, 15):
        for x, y in ((step, 0), (step, 180), (0, step), (150, step)):
            draw.ellipse([x - 4, y - 4, x + 4, y + 4], "#f5ecd7")
    draw.rectangle([14, 14, 136, 166], colour)
    draw.text((75, 76), "@", "#ffffff", ImageFont.load_default(96), "mm")
    draw.text((75, 148), f"{value} BAUD", "#ffffff", ImageFont.load_default(18), "mm")
    return saved(image, "PNG")


def files() -> dict[str, bytes]:
    site = {
        "index.html": b"<html><head><title>Dead Letter Office</title></head>\n"
        b'<frameset cols="270,*"><frame src="shelf.html"><frame src="letter0.html" name="desk">'
        b"</frameset></html>\n"
    }
    shelf = "<h2>Dead Letter Office</h2><marquee>return to sender * return to sender</marquee>\n"
    for number, (address, colour, reason, text) in enumerate(LETTERS):
        shelf += f'<p><a href="letter{number}.html" target="desk"><tt>{address}</tt></a></p>\n'
        body = (
            '<table width="100%" cellpadding=30><tr><td>'
            f'<img src="stamp{number}.png" width=150 height=180 align=right hspace=20 '
            'alt="A stamp">'
            f'<p><tt>To: {address}</tt></p><p><font size="+3" face="serif">{text}</font></p>\n'
            f'<h2><font color="#cc2222"><tt>UNDELIVERABLE: {reason}</tt></font></h2>'
            "</td></tr></table>"
        )
        site[f"letter{number}.html"] = page(f"To {address}", body, "#f5ecd7", "#222222")
        if colour:
            site[f"stamp{number}.png"] = stamp(colour, 300 * 2**number)
    return site | {"shelf.html": page("The shelf", shelf, "#2b2118", "#f5ecd7")}
