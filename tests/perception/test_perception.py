import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageEnhance, ImageFont

from gateway.perception import activity
from gateway.perception.dithering import is_dithered, without_grain
from gateway.perception.lettering import find_lettering
from gateway.perception.patterns import find_bars, find_stripes
from gateway.perception.signals import ALL_PATTERNS, FREQUENCIES, Dealer, Pattern
from gateway.perception.tones import find_tones, is_audible
from gateway.probing.specimens.cards import bars_image, stripes_image
from gateway.rehearsal.likeness import sounds_like
from tests.helpers.screens import dithered

PATTERN = Pattern(("red", "blue", "yellow", "green", "magenta"))
RATE = 44100


def screen_with(*placed):
    screen = Image.new("RGB", (800, 400), "white")
    for image, corner in placed:
        screen.paste(image, corner)
    return screen


def seen(screen):
    return [each.pattern for each in find_stripes(screen)]


def tone(frequency, seconds=1.0, level=0.06):
    return level * np.sin(2 * np.pi * frequency * np.arange(int(RATE * seconds)) / RATE)


def noise(seed, level=0.1):
    return np.random.default_rng(seed).normal(0, level, RATE * 2).astype(np.float32)


@pytest.mark.parametrize("size", [(40, 12), (144, 84), (700, 300)])
def test_stripes_are_found_blurred_dimmed_and_at_any_scale(size):
    card = stripes_image(PATTERN).resize(size, Image.Resampling.BICUBIC)
    assert seen(screen_with((ImageEnhance.Brightness(card).enhance(0.5), (33, 71)))) == [PATTERN]


def test_stripes_that_are_cut_grey_or_run_together_are_not_found():
    card = stripes_image(PATTERN)
    assert seen(screen_with((card.crop((0, 0, 70, 48)), (0, 0)))) == []
    assert seen(screen_with((card.convert("L"), (0, 0)))) == []
    assert seen(screen_with((card, (0, 0)), (card, (80, 0)))) == []


def test_bars_match_their_own_pattern_and_no_other():
    for pattern in ALL_PATTERNS[::311]:
        screen = screen_with((bars_image(pattern), (50, 50)))
        assert find_bars(screen, ALL_PATTERNS) == {pattern}


def test_one_line_of_words_is_not_taken_for_bars():
    screen = screen_with((bars_image(PATTERN).crop((0, 10, 144, 22)), (50, 50)))
    ImageDraw.Draw(screen).text((50, 200), "no plug-in is here to show it", "black")
    assert find_bars(screen, ALL_PATTERNS) == set()


def test_dithered_stripes_are_found_in_one_piece():
    for pattern in ALL_PATTERNS[::311]:
        card = ImageEnhance.Color(stripes_image(pattern)).enhance(0.7)
        screen = dithered(screen_with((card, (33, 71))))
        assert is_dithered(screen)
        assert seen(screen) == [pattern]


def test_a_mixed_colour_is_not_ink_but_words_on_it_are():
    page = Image.new("RGB", (320, 160), (119, 138, 165))
    assert activity.ink(dithered(page)) > 0.9
    assert activity.ink(without_grain(dithered(page))) == 0
    ImageDraw.Draw(page).text((20, 20), "The tide comes in.", "black", font_size=14)
    assert activity.ink(without_grain(dithered(page))) > 0


def written(lines, pitch=9, ink="black", paper="white"):
    """Letter by letter, as in a font of fixed width."""
    screen = Image.new("RGB", (800, 400), paper)
    draw, font = ImageDraw.Draw(screen), ImageFont.load_default(pitch * 1.3)
    for row, line in enumerate(lines):
        for column, letter in enumerate(line):
            draw.text((20 + column * pitch, 20 + row * 2 * pitch), letter, ink, font)
    return screen


@pytest.mark.parametrize("style", [(7,), (9, "#aaaaaa", "black"), (16, "blue", "silver")])
def test_bars_of_letters_are_read_in_any_size_and_colours(style):
    for pattern in ALL_PATTERNS[::311]:
        blocks = find_lettering(written([*[pattern.bars] * 3, "", "", *[pattern.bars] * 3], *style))
        assert [each.pattern for each in blocks] == [pattern] * 2


def test_one_line_of_bars_or_a_page_of_words_is_no_lettering():
    words = ["we saw no cat in a hat", "and then it ran to me", "so I let it be as is"]
    assert find_lettering(written([PATTERN.bars, *words * 5])) == []


def test_a_dealer_does_not_repeat_itself_or_deal_what_is_reserved():
    dealer = Dealer([PATTERN])
    assert {dealer.pattern() for _ in ALL_PATTERNS[1:]} == set(ALL_PATTERNS) - {PATTERN}


def test_a_chord_is_told_from_the_tones_between_its_notes():
    played = FREQUENCIES[::2]
    assert tuple(find_tones(sum(map(tone, played)), RATE, FREQUENCIES)) == played


@pytest.mark.parametrize(
    "sound",
    [noise(1), noise(2, 0.5), tone(1015, level=0.9), np.pad(tone(1000, 0.05), RATE), np.zeros(9)],
    ids=["noise", "loud noise", "loud tone between two", "blip", "nothing"],
)
def test_other_sounds_are_not_tones(sound):
    assert find_tones(sound, RATE, FREQUENCIES) == {}


def test_a_constant_offset_is_not_audible():
    assert not is_audible(np.full(RATE, 0.5))
    assert is_audible(tone(440))


def test_a_waveform_is_recognised_late_and_quiet_but_another_is_not():
    heard = np.pad(noise(1) / 3, (12000, 0))
    assert sounds_like(heard, noise(1))
    assert not sounds_like(heard, noise(2))
