"""Waits for colours in what a browser shows."""

import asyncio
import io

import numpy as np
from PIL import Image


def places_of(png, colour):
    pixels = np.asarray(Image.open(io.BytesIO(png)).convert("RGB"), dtype=int)
    return np.argwhere(np.abs(pixels - colour).max(axis=2) <= 8)


async def until_colour(locator, colour):
    """Gives a point in a patch of the colour."""
    async with asyncio.timeout(90):
        while len(places := places_of(await locator.screenshot(), colour)) < 1000:  # noqa: ASYNC110
            await asyncio.sleep(0.2)
    y = places[len(places) // 2][0]
    row = places[places[:, 0] == y][:, 1]
    return {"x": int(row[len(row) // 4]), "y": int(y)}


async def until(senses, condition):
    """For a guest. Gives up quietly, so that the assertion after it can say what is missing."""
    for _ in range(360):
        if condition():
            return
        await asyncio.sleep(0.25)
    print(senses.guest.last_output)
