import io
import json
import shutil
import subprocess
import sys
from dataclasses import replace
from functools import partial

import pygfried
import pytest
from PIL import Image, ImageSequence

from gateway.catalogue.capabilities import ANIMATED, WEBGL, Behaviour
from gateway.perception.patterns import find_stripes
from gateway.perception.signals import FREQUENCIES, Dealer
from gateway.perception.tones import decode_pcm, find_tones
from gateway.probing.related import NO_SPECIMEN, RELATED
from gateway.probing.specimens import Kind, Proof, encoder, load_specimens, render_all
from gateway.probing.specimens.images import gif
from tests.helpers.common import require
from tests.probing.stock import specimens


@pytest.fixture(scope="module")
def rendered(tmp_path_factory):
    require(shutil.which("ffmpeg"), "ffmpeg is not installed.")
    folder, dealer = tmp_path_factory.mktemp("specimens"), Dealer()
    orders = [(each, dealer.signal()) for each in load_specimens() if each.ways]
    files = []
    for (specimen, signal), content in zip(orders, render_all(orders), strict=True):
        path = folder / f"{specimen.id}.{specimen.extension}"
        path.write_bytes(content)
        files.append((specimen, signal, path))
    return files


def run(*command):
    return subprocess.run(command, capture_output=True, check=True, timeout=120).stdout


def patterns_in(image):
    return {each.pattern for each in find_stripes(image)}


def test_siegfried_confirms_every_puid(rendered):
    identified = {specimen.id: pygfried.identify(str(path)) for specimen, _, path in rendered}
    assert identified == {specimen.id: specimen.need for specimen, _, _ in rendered}
    assert len(set(identified.values())) >= 70


@pytest.mark.slow
def test_sound_and_video_hold_their_codec_and_only_their_signal(rendered):
    for specimen, signal, path in rendered:
        if not isinstance(specimen.maker, encoder.Recipe):
            continue
        streams = json.loads(run("ffprobe", "-show_streams", "-of", "json", path))["streams"]
        codecs = [each["codec_name"] for each in streams if each["codec_type"] == specimen.kind]
        assert codecs == [specimen.codec], specimen.id
        if specimen.kind is Kind.AUDIO:
            pcm = run("ffmpeg", "-i", path, "-f", "s16le", "-ac", "1", "-ar", "44100", "-")
            heard = find_tones(decode_pcm(pcm, 1), 44100, FREQUENCIES)
            assert list(heard) == [signal.frequency], specimen.id
        else:
            png = run("ffmpeg", "-i", path, "-frames:v", "1", "-c:v", "png", "-f", "image2", "-")
            assert patterns_in(Image.open(io.BytesIO(png))) == {signal.pattern}, specimen.id


def test_pictures_show_their_patterns(rendered):
    for specimen, signal, path in rendered:
        is_raster = specimen.kind is Kind.IMAGE and specimen.extension != "svg"
        if is_raster and specimen.proof is not Proof.BARS:
            with Image.open(path) as image:
                shown = [patterns_in(frame) for frame in ImageSequence.Iterator(image)]
            animated = specimen.codec == ANIMATED
            assert shown == [{signal.pattern}] + [{signal.second}] * animated, specimen.id


def test_no_specimen_is_the_same_for_two_signals():
    dealer = Dealer()
    everything = load_specimens()
    first, second = (
        render_all([(each, dealer.signal(tone)) for each in everything if each.ways])
        for tone in FREQUENCIES[:2]
    )
    assert all(one != other for one, other in zip(first, second, strict=True))


@pytest.mark.slow
def test_a_real_jvm_verifies_and_paints_the_applet(tmp_path):
    require(shutil.which("javac"), "A JDK is not installed.")
    signal = Dealer().signal()
    (tmp_path / "Paint.java").write_text("""
        import java.awt.image.BufferedImage;
        public class Paint {
            public static void main(String[] arguments) throws Exception {
                // An applet cannot be constructed without a display, so skip its constructor.
                var field = sun.misc.Unsafe.class.getDeclaredField("theUnsafe");
                field.setAccessible(true);
                var card = ((sun.misc.Unsafe) field.get(null)).allocateInstance(Class.forName("Card"));
                var image = new BufferedImage(80, 48, BufferedImage.TYPE_INT_RGB);
                ((java.awt.Component) card).paint(image.getGraphics());
                javax.imageio.ImageIO.write(image, "png", System.out);
            }
        }""")  # noqa: E501
    bare, archive = (each.render(signal) for each in specimens("java-class", "java-archive"))
    (tmp_path / "card.jar").write_bytes(archive)
    assert bare[4:8] == bytes([0, 3, 0, 45])
    assert bare in archive
    options = ("-Xverify:all", "-Djava.awt.headless=true", "-cp", tmp_path / "card.jar")
    painted = run("java", *options, tmp_path / "Paint.java")
    assert patterns_in(Image.open(io.BytesIO(painted))) == {signal.pattern}


def test_every_behaviour_has_a_specimen_and_nothing_has_two():
    everything = load_specimens()
    assert {each.need for each in everything if not each.ways} == {*Behaviour, WEBGL}
    assert len({each.id for each in everything}) == len(everything)
    assert len({(each.need, each.codec) for each in everything}) == len(everything)


def test_related_formats_lead_from_no_specimen_to_a_specimen(rendered):
    covered = {specimen.need for specimen, _, _ in rendered}
    assert set(RELATED.values()) <= covered
    assert not covered & {*RELATED, *NO_SPECIMEN}


def test_without_ffmpeg_its_specimens_are_left_out(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(encoder, "_encoders", encoder._encoders.__wrapped__)
    ids = {each.id for each in load_specimens()}
    assert {"gif-89a", "midi"} <= ids
    assert "mp4-h264" not in ids


def test_versions_follow_the_definition_and_not_the_process():
    (specimen,) = specimens("gif-87a")
    assert replace(specimen).version == specimen.version
    assert replace(specimen, media_type="image/x-gif").version != specimen.version
    assert replace(specimen, maker=partial(gif, b"89a")).version != specimen.version
    code = "from gateway.probing.specimens import *; print(*(s.version for s in load_specimens()))"
    elsewhere = run(sys.executable, "-c", code).decode().split()
    assert elsewhere == [each.version for each in load_specimens()]
