"""Real browsers. The expected verdicts are the known abilities of Debian 12's packages."""

import io

import pytest
from PIL import Image

from gateway.catalogue.machine_spec import read_machine_file
from gateway.perception.patterns import find_stripes
from gateway.probing.engine import probe_machine
from gateway.probing.specimens import load_specimens
from gateway.support.shipped_files import shipped_folder
from tests.probing.stock import machine, smallest_machine, specimens, verdicts

EXPECTED = {
    "dillo": (
        "gif-89a img, png-1.0 img, jpeg-jfif-1.01 img, html-3.2 link, text link, image-maps",
        "gif-animated img, bmp-3 img, bmp-3 link, svg-1.1 img, webp-lossy img, avif img, tiff img, "
        "frames, scripting",
    ),
    "webkit-2016": (
        "mpeg-audio-mp3 audio, au-pcm_mulaw audio, quicktime-h264 video, quicktime-cinepak video, "
        "quicktime-cinepak embed, midi audio, midi embed, midi link, popups, autoplay, https",
        "flash-5 embed, midi bgsound, java-class applet",
    ),
    "chromium-ruffle": (
        "flash-1 embed, flash-5 embed, flash-10 object, popups, autoplay, https, marquee",
        "document-all",
    ),
    "firefox-esr": ("popups, autoplay, https, pdf-1.4 embed, woff2 font", "blink"),
    "default": (
        "gif-89a img, png-1.0 img, jpeg-jfif-1.01 img, bmp-3 img, svg-1.1 img, webp-lossy img, "
        "avif img, mpeg-audio-mp3 audio, quicktime-h264 video",
        "tiff img, au-pcm_mulaw audio, quicktime-cinepak video, flash-5 embed, popups, autoplay",
    ),
    "default-ruffle": ("flash-5 embed, flash-5 link", ""),
}


@pytest.mark.parametrize("name", EXPECTED)
async def test_a_stock_machine_shows_its_known_abilities(name):
    works, fails = (filter(None, each.split(", ")) for each in EXPECTED[name])
    expected = dict.fromkeys(works, "supported") | dict.fromkeys(fails, "unsupported")
    chosen = specimens(*dict.fromkeys(key.split()[0] for key in expected))
    found = verdicts(await probe_machine(machine(name), chosen))
    assert {key: found[key] for key in expected} == expected
    assert "inconclusive" not in found.values()


async def test_a_full_run_on_netsurf():
    everything, steps, pauses = load_specimens(), [], []

    async def pause():
        pauses.append(None)

    outcome = await probe_machine(
        machine("netsurf"), everything, progress=lambda *step: steps.append(step), pause=pause
    )
    found = verdicts(outcome)
    assert len(found) == sum(len(each.ways) or 1 for each in everything)
    assert "inconclusive" not in found.values()
    working = {key.split()[0].split("-")[0] for key in found if found[key] == "supported"}
    assert working == {
        *("html", "xhtml", "css", "text", "gif", "png", "jpeg", "bmp", "ico", "svg"),
        *("frames", "iframes", "image", "meta", "https", "positioning"),
        *("tables", "cell", "page"),
    }
    assert (found["gif-animated img"], found["png-animated img"]) == ("supported", "unsupported")
    assert steps == sorted(steps)
    assert steps[-1] == (len(found), len(found))
    assert 1 < len(pauses) < len(everything) / 2

    gif = next(each for each in outcome.observations if each.specimen == "gif-87a")
    shown = find_stripes(Image.open(io.BytesIO(gif.evidence)))
    assert any(", ".join(each.pattern.names) in gif.note for each in shown)


async def test_the_smallest_machine_file_is_enough():
    spec = smallest_machine("env", "http_proxy=http://{proxy}/", "dillo", "{url}")
    machine("dillo")
    found = verdicts(await probe_machine(spec, specimens("gif-87a", "midi")))
    assert (found["gif-87a img"], found["midi embed"]) == ("supported", "unsupported")


async def test_a_visitor_machine_supports_only_what_all_its_browsers_do():
    dillo = machine("dillo")
    blind = dillo.model_copy(
        update={"name": "Blind", "files": {"~/.dillo/dillorc": "load_images=NO"}}
    )
    both = dillo.model_copy(update={"runtime": "visitor", "browsers": [dillo, blind]})
    outcome = await probe_machine(both, specimens("gif-87a", "css"))
    found = verdicts(outcome)
    assert (found["gif-87a img"], found["css stylesheet"]) == ("unsupported", "supported")
    assert "Dillo: supported" in outcome.observations[0].note
    assert "Blind: unsupported" in outcome.observations[0].note


def test_ruffle_is_probed_on_the_browsers_of_the_machine_that_it_extends():
    plain, ruffle = (
        read_machine_file(shipped_folder("machines") / f"{name}.yaml")
        for name in ("default", "default-ruffle")
    )
    assert ruffle.browsers == plain.browsers
    flash = {each.need for each in load_specimens() if each.extension == "swf"}
    assert set(ruffle.substitutes["Ruffle"]) == flash
