"""What the demo works share."""

import io

from PIL import Image


def page(title: str, body: str, paper: str, ink: str, head: str = "") -> bytes:
    return (
        f"<html><head><title>{title}</title>{head}</head>\n"
        f'<body bgcolor="{paper}" text="{ink}" link="{ink}" vlink="{ink}">\n'
        f"{body}\n</body></html>\n"
    ).encode()


def saved(image: Image.Image, kind: str) -> bytes:
    buffer = io.BytesIO()
    image.save(buffer, kind)
    return buffer.getvalue()
