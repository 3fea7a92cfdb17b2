"""Says in words what a screen shows, for staff who must find out why a run failed."""

from PIL import Image

from gateway.perception import activity


def describe_screen(screenshot: Image.Image) -> str:
    screen = f"The screen ({screenshot.width} by {screenshot.height})"
    pixels = screenshot.width * screenshot.height
    count, colour = max(screenshot.getcolors(pixels) or [])
    assert isinstance(colour, tuple)
    name = "#" + bytes(colour).hex()
    if count == pixels:
        return f"{screen} was all one colour, {name}: no window had opened."
    drawn = activity.ink(screenshot)
    return f"{screen} was {count / pixels:.0%} {name}, with text or pictures on {drawn:.0%} of it."
