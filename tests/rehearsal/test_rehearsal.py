import io
import subprocess
from urllib.parse import urlsplit

import pytest
from PIL import Image

from gateway.catalogue.capabilities import Way
from gateway.perception.patterns import find_stripes
from gateway.perception.signals import Dealer
from gateway.probing.specimens.cards import stripes_table, tone_wav
from gateway.probing.specimens.flash import FLASH_TYPE
from gateway.rehearsal import reference
from gateway.rehearsal.opening import OwnFile, open_work, try_files
from gateway.replay.proxy import ProxyResponse
from tests.probing.stock import machine, smallest_machine, specimens

SITE = "http://work.test/"
SIGNAL = Dealer().signal()


def serving(files):
    async def respond(request):
        name = urlsplit(request.url).path[1:]
        if request.url.startswith(SITE) and name in files:
            return ProxyResponse(200, *files[name])
        return ProxyResponse(404, "text/plain", b"", missing=True)

    return respond


def made(specimen_id):
    (specimen,) = specimens(specimen_id)
    return specimen.media_type, specimen.render(SIGNAL)


async def assert_trials(spec, files, expected):
    """`expected` maps "file way" to a verdict."""
    own = [
        OwnFile(SITE + file, file, None, files.get(file, ("",))[0], Way(way))
        for file, way in map(str.split, expected)
    ]
    trials = await try_files(spec, own, serving(files))
    found = {f"{each.sha256} {each.way}": each.verdict for each in trials}
    assert found == expected, [each.note for each in trials]


async def test_an_opening_keeps_picture_sound_and_what_was_missed():
    page = f"""{stripes_table(SIGNAL.pattern)}<audio src="a.wav" autoplay></audio>
        <img src="gone.gif"><img src="http://elsewhere.test/gone.gif">"""
    files = {"": ("text/html", page.encode()), "a.wav": ("audio/wav", tone_wav(440))}
    opening = await open_work(machine("chromium-ruffle"), SITE, serving(files))
    assert (opening.valid, opening.blank, opening.sound) == (True, False, True)
    assert opening.missed == ["http://elsewhere.test/gone.gif", f"{SITE}gone.gif"]
    shown = find_stripes(Image.open(io.BytesIO(opening.screenshot)))
    assert [each.pattern for each in shown] == [SIGNAL.pattern]


@pytest.mark.parametrize(("body", "blank"), [("<script>draw()</script>", True), ("hi", False)])
async def test_blank_ignores_toolbars_but_not_two_letters(body, blank):
    files = {"": ("text/html", f'<body bgcolor="black" text="white">{body}'.encode())}
    opening = await open_work(machine("netsurf"), SITE, serving(files))
    assert (opening.blank, opening.sound, opening.missed) == (blank, False, [])


async def test_a_machine_that_does_not_start_proves_nothing():
    spec, files = smallest_machine("true"), {"a.gif": made("gif-87a")}
    assert not (await open_work(spec, SITE, serving(files))).valid
    own = [OwnFile(f"{SITE}a.gif", "a", "fmt/3", "image/gif", Way.IMG)]
    assert [each.verdict for each in await try_files(spec, own, serving(files))] == ["inconclusive"]


async def test_own_pictures_are_compared_with_a_reference():
    plain = io.BytesIO()
    Image.new("RGB", (50, 50), "white").save(plain, "GIF")
    files = {"still.gif": made("gif-87a"), "moving.gif": made("gif-animated")}
    files |= {"%7Eit's.gif": made("gif-87a")}
    files |= {"a.bmp": made("bmp-3"), "white.gif": ("image/gif", plain.getvalue())}
    await assert_trials(
        machine("dillo"),
        files,
        {
            "still.gif img": "supported",
            "%7Eit's.gif img": "supported",
            "moving.gif img": "unsupported",
            "a.bmp img": "unsupported",
            "a.bmp link": "unsupported",
            "white.gif img": "inconclusive",
            "gone.gif img": "inconclusive",
        },
    )


async def test_error_panels_source_text_and_sound_alone_are_not_support(tmp_path):
    specimens("quicktime-cinepak")
    sources = "-f lavfi -i testsrc=d=1:s=64x48:r=5 -f lavfi -i anoisesrc=d=1:c=brown"
    command = f"ffmpeg -v error {sources} -c:v qtrle -c:a aac".split()
    subprocess.run([*command, tmp_path / "a.mov"], check=True, timeout=60)  # noqa: ASYNC221
    flash = made("flash-5")[1]
    files = {
        "a.mov": ("video/quicktime", (tmp_path / "a.mov").read_bytes()),
        "moving.gif": made("gif-animated"),
        "good.swf": (FLASH_TYPE, flash),
        "cut.swf": (FLASH_TYPE, flash[:10]),
        "source.wrl": ("text/plain", made("vrml-2")[1]),
    }
    restoring = machine("chromium-ruffle")
    await assert_trials(
        restoring.model_copy(update={"player": None}),
        files,
        {
            "a.mov video": "unsupported",
            "moving.gif img": "supported",
            "source.wrl link": "inconclusive",
        },
    )
    await assert_trials(
        restoring,
        files,
        {
            "good.swf embed": "supported",
            "cut.swf embed": "unsupported",
            "source.wrl link": "supported",
        },
    )


async def test_the_media_of_a_site_of_1997_on_webkit(corpus):
    site = corpus / "sites" / "mint-for-acme-1997"
    cases = {
        "objects/vec_ad.mov embed": ("video/quicktime", "supported"),
        "objects/bmwexterior.mov embed": ("video/quicktime", "unsupported"),  # QuickTime VR
        "sounds/mission.mid embed": ("audio/midi", "supported"),
        "sounds/1_1.wav embed": ("audio/x-wav", "supported"),  # of odd length
        "objects/BMW1.dcr embed": ("application/x-director", "unsupported"),
        "objects/4_2.swf embed": (FLASH_TYPE, "unsupported"),
        "sitemap/sitemap.wrl link": ("model/vrml", "unsupported"),
        "AnimatePLUS27.class applet": ("application/java-vm", "unsupported"),
    }
    files = {
        key.split()[0]: (media_type, (site / key.split()[0]).read_bytes())
        for key, (media_type, _) in cases.items()
    }
    await assert_trials(
        machine("webkit-2016"), files, {key: case[1] for key, case in cases.items()}
    )


async def test_the_reference_decoder_does_not_follow_playlists(tmp_path):
    sound = made("mpeg-audio-mp3")[1]
    (tmp_path / "private.mp3").write_bytes(sound)
    playlist = (
        f"#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXTINF:2,\n{tmp_path}/private.mp3\n#EXT-X-ENDLIST\n"
    )
    assert (await reference.decode(sound)).has_sound
    assert await reference.decode(playlist.encode()) is None
