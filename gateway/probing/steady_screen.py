"""Screenshots of a screen that is being drawn on."""

import struct

from PIL import Image

from gateway.sessions.screen import Screen


class SteadyScreen(Screen):
    async def capture(self) -> Image.Image:
        """TigerVNC may spend a request on the pointer's shape alone, so ask until it is all in."""
        async with self._exchange():
            awaited = self.size[0] * self.size[1]
            while awaited > 0:
                self._writer.write(struct.pack(">BBHHHH", 3, 0, 0, 0, *self.size))
                awaited -= await self._read_message()
            return self._pixels.copy()
