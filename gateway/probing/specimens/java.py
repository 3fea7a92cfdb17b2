"""An applet that Java 1.0 would load, written from the class file specification."""

import io
import struct
import zipfile

from gateway.catalogue.capabilities import Way
from gateway.perception.signals import Signal
from gateway.probing.specimens.model import Kind, Specimen

CLASS_NAME = "Card"

_ALOAD_0, _ALOAD_1, _DUP, _RETURN = b"\x2a", b"\x2b", b"\x59", b"\xb1"
_SIPUSH, _INVOKEVIRTUAL, _INVOKESPECIAL, _NEW = b"\x11", b"\xb6", b"\xb7", b"\xbb"
_PUBLIC, _PUBLIC_SUPER = 0x0001, 0x0021


def _u2(*values: int) -> bytes:
    return struct.pack(f">{len(values)}H", *values)


class _ConstantPool:
    """Each method adds an entry if it is new, and gives its index as two bytes."""

    def __init__(self) -> None:
        self._entries: list[bytes] = []

    def _add(self, entry: bytes) -> bytes:
        if entry not in self._entries:
            self._entries.append(entry)
        return _u2(self._entries.index(entry) + 1)

    def text(self, value: str) -> bytes:
        return self._add(b"\x01" + _u2(len(value)) + value.encode())

    def type(self, name: str) -> bytes:
        return self._add(b"\x07" + self.text(name))

    def method(self, owner: str, name: str, descriptor: str) -> bytes:
        name_and_type = self._add(b"\x0c" + self.text(name) + self.text(descriptor))
        return self._add(b"\x0a" + self.type(owner) + name_and_type)

    def __bytes__(self) -> bytes:
        return _u2(len(self._entries) + 1) + b"".join(self._entries)


def _push(*values: int) -> bytes:
    return b"".join(_SIPUSH + _u2(value) for value in values)


def _method(pool: _ConstantPool, name: str, descriptor: str, code: bytes) -> bytes:
    max_stack, max_locals = 6, 2
    attribute = _u2(max_stack, max_locals) + struct.pack(">I", len(code)) + code + _u2(0, 0)
    head = _u2(_PUBLIC) + pool.text(name) + pool.text(descriptor) + _u2(1)
    return head + pool.text("Code") + struct.pack(">I", len(attribute)) + attribute


def _class_file(signal: Signal) -> bytes:
    pool = _ConstantPool()
    applet, graphics, colour_class = "java/applet/Applet", "java/awt/Graphics", "java/awt/Color"
    construct = _ALOAD_0 + _INVOKESPECIAL + pool.method(applet, "<init>", "()V") + _RETURN
    paint = b""
    for place, colour in enumerate(signal.pattern.colours):
        paint += _ALOAD_1 + _NEW + pool.type(colour_class) + _DUP + _push(*colour)
        paint += _INVOKESPECIAL + pool.method(colour_class, "<init>", "(III)V")
        paint += _INVOKEVIRTUAL + pool.method(graphics, "setColor", f"(L{colour_class};)V")
        paint += _ALOAD_1 + _push(place * 16, 0, 16, 48)
        paint += _INVOKEVIRTUAL + pool.method(graphics, "fillRect", "(IIII)V")
    body = (
        _u2(_PUBLIC_SUPER)
        + pool.type(CLASS_NAME)
        + pool.type(applet)
        + _u2(0, 0, 2)  # no interfaces, no fields, two methods
        + _method(pool, "<init>", "()V", construct)
        + _method(pool, "paint", f"(L{graphics};)V", paint + _RETURN)
        + _u2(0)
    )
    return b"\xca\xfe\xba\xbe" + _u2(3, 45) + bytes(pool) + body


def _jar(signal: Signal) -> bytes:
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        archive.writestr(zipfile.ZipInfo("META-INF/MANIFEST.MF"), "Manifest-Version: 1.0\r\n\r\n")
        archive.writestr(zipfile.ZipInfo(f"{CLASS_NAME}.class"), _class_file(signal))
    return out.getvalue()


SPECIMENS = (
    Specimen(
        "java-class",
        "x-fmt/415",
        "Java applet",
        Kind.PLUGIN,
        "application/java-vm",
        "class",
        (Way.APPLET,),
        _class_file,
    ),
    Specimen(
        "java-archive",
        "x-fmt/412",
        "Java applet (in an archive)",
        Kind.PLUGIN,
        "application/java-archive",
        "jar",
        (Way.APPLET,),
        _jar,
    ),
)
