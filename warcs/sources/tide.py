"""Four pages and four GIFs. Clicking the picture raises the sea."""

import math

from PIL import Image, ImageDraw

from warcs.sources.common import page, saved

WIDTH, HEIGHT = 640, 400
SKIES = ("#ffcc99", "#ff9966", "#996699", "#333366")
SEAS = ("#66cccc", "#3399cc", "#006699", "#003366")
VERSES = (
    "We built a castle where the sea had been.<br>It seemed a lot of room for one small flag.",
    "The sea came back for something it had left.<br>It did not say what. It tried the door.",
    "We moved the flag upstairs, and then the stairs.<br>The moat, we both agreed, was a success.",
    "Nothing is lost. It is only under the water,<br>being kept. Come back in six hours.",
)


def scene(step: int) -> Image.Image:
    image = Image.new("RGB", (WIDTH, HEIGHT), SKIES[step])
    draw = ImageDraw.Draw(image)
    sun = (470, 40 + 45 * step) if step < 3 else (110, 30)
    draw.ellipse([*sun, sun[0] + 80, sun[1] + 80], fill="#ffffcc")
    draw.polygon([(0, 330), (200, 300), (440, 300), (640, 335), (640, 400), (0, 400)], "#ffcc66")
    for left, top in ((230, 220), (290, 170), (350, 220)):
        draw.rectangle([left, top, left + 60, 310], fill="#cc9933")
        for tooth in range(left, left + 60, 24):
            draw.rectangle([tooth, top - 14, tooth + 12, top], fill="#cc9933")
    draw.rounded_rectangle(
        [306, 265, 334, 310], 14, fill="#663300", corners=(True, True, False, False)
    )
    draw.line([320, 170, 320, 100], fill="#000000", width=3)
    draw.polygon([(322, 100), (362, 113), (322, 126)], fill="#ff0033")
    level = (365, 295, 215, 142)[step]
    for band, colour in enumerate(SEAS):
        crest = [
            (x, level + 42 * band + 7 * math.sin(x / 22 + band * 2 + step))
            for x in range(0, WIDTH + 4, 4)
        ]
        draw.polygon([*crest, (WIDTH, HEIGHT), (0, HEIGHT)], fill=colour)
        draw.line(crest, fill="#ffffff", width=2)
    return image.resize((WIDTH // 4, HEIGHT // 4), Image.Resampling.NEAREST).resize(
        (WIDTH, HEIGHT), Image.Resampling.NEAREST
    )


def files() -> dict[str, bytes]:
    names = ["index.html", "rising.html", "higher.html", "high.html"]
    site = {}
    for step, name in enumerate(names):
        onward = names[(step + 1) % len(names)]
        body = (
            f'<center><br><a href="{onward}"><img src="tide{step}.gif" width={WIDTH} '
            f'height={HEIGHT} border=0 alt="A sandcastle and the sea"></a>\n'
            f'<p><font size="+2" face="serif"><i>{VERSES[step]}</i></font></p>\n'
            f'<p><a href="{onward}">{"ebb" if step == 3 else "wait a little"}</a></p></center>'
        )
        site[name] = page("Tide", body, "#001a33", "#ffffcc")
        site[f"tide{step}.gif"] = saved(scene(step), "GIF")
    return site
