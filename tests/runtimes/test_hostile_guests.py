"""A guest controls its socket folder, and every byte of its screen and sound."""

import asyncio
import contextlib
import os
import random
import socket
import struct
import subprocess

import pytest

from gateway.runtimes.qemu import sound
from gateway.runtimes.socket_guest import MAX_SOCKETS, SocketGuest
from gateway.sessions import relay, screen
from gateway.sessions.screen import Screen
from gateway.support.errors import LaunchError
from gateway.support.scratch import Scratch
from tests.runtimes.work import eventually

GREETING = b"RFB 003.008\n\x01\x01\0\0\0\0" + struct.pack(">HH16xI", 2, 2, 1) + b"x"
EXTREMES = (b"\0\0", b"\xff\xff", b"\x7f\xff", b"\x10\0", b"\xff\xff\xff\xff", b"\0\x10\0\0")


def update(*rectangles):
    parts = (struct.pack(">HHHHi", *head) + data for *head, data in rectangles)
    return struct.pack(">BxH", 0, len(rectangles)) + b"".join(parts)


PICTURES = (
    GREETING
    + b"\x02\x03\0\0\0\0\0\0\x02hi"
    + update((0, 0, 1, 1, -239, bytes(5)), (0, 0, 3, 1, -223, b""))
    + update((0, 0, 1, 1, 0, b"\1\2\3\0"), (1, 0, 2, 1, 0, b"\4\5\6\0" * 2))
)
SOUNDS = (
    GREETING
    + update((0, 0, 2, 2, -259, b""))
    + b"\xff\x01\0\x01\x02"
    + b"\xff\x01\0\x02\0\0\0\x08abcdefgh"
    + b"\xff\x01\0\0"
)


class Sink:
    """A writer that keeps what it is given."""

    def __init__(self):
        self.data, self.closed, self.transport = bytearray(), False, self

    def write(self, data):
        self.data += data

    async def drain(self):
        pass

    def close(self):
        self.closed = True

    abort = close


def stream_of(data):
    reader = asyncio.StreamReader()
    reader.feed_data(data)
    reader.feed_eof()
    return reader, Sink()


def mutations(data, count=1500):
    dice = random.Random(6143)
    for _ in range(count):
        mutant = bytearray(data)
        for _ in range(dice.randint(1, 3)):
            at, other = dice.randrange(len(data)), dice.randrange(len(data))
            new = dice.choice([dice.randbytes(1), dice.choice(EXTREMES), data[other:][:16], b""])
            mutant[at : at + dice.choice([len(new), len(new), 0, 3])] = new
        yield bytes(mutant)


async def test_a_screen_follows_a_change_of_size():
    viewer = await Screen.connect(stream_of(PICTURES))
    assert viewer.size == (2, 2)
    assert (await viewer.capture()).tobytes() == b"\1\2\3\4\5\6\4\5\6"
    assert viewer.size == (3, 1)


async def test_any_screen_gives_a_picture_or_a_launch_error():
    pictures = refusals = 0
    for data in mutations(PICTURES):
        stream = stream_of(data)
        try:
            picture = await (await Screen.connect(stream)).capture()
            assert 0 < min(picture.size) <= max(picture.size) <= screen.MAX_SIDE
            pictures += 1
        except LaunchError:
            assert stream[1].closed
            refusals += 1
    assert min(pictures, refusals) > 50


async def test_any_sound_ends_with_its_stream_and_gives_only_what_was_sent(monkeypatch):
    monkeypatch.setattr(sound, "_SILENCE_SECONDS", 600)
    await sound.relay_sound(stream_of(SOUNDS), heard := Sink())
    assert heard.data == b"abcdefgh"
    played = 0
    for data in mutations(SOUNDS):
        stream, heard = stream_of(data), Sink()
        with contextlib.suppress(EOFError):  # in the handshake
            await sound.relay_sound(stream, heard)
        assert stream[1].closed and len(heard.data) < len(data)
        played += bool(heard.data)
    assert played > 50


class Flood:
    """A reader that never has to wait, and so never lets the loop turn."""

    def __init__(self, opening, message):
        self._unread, self._message, self.messages = opening, message, 0

    async def readexactly(self, count):
        while len(self._unread) < count:
            self._unread += self._message
            self.messages += 1
            assert self.messages < 200_000, "The flood was read with no pause."
        data, self._unread = self._unread[:count], self._unread[count:]
        return data

    async def read(self, _):
        return await self.readexactly(len(self._message))


class Visitor:
    """A websocket that takes all and says nothing, and its session."""

    def __init__(self):
        self.over = asyncio.Event()

    async def send_bytes(self, data):
        pass

    def get_extra_info(self, name):
        return None

    async def __aiter__(self):
        yield await self.over.wait()


async def look(stream):
    await (await Screen.connect(stream)).capture()


@pytest.mark.parametrize(
    ("reading", "opening", "message"),
    [
        (look, GREETING, b"\x02"),
        (look, GREETING, update()),
        (look, GREETING, update((0, 0, 0, 0, 0, b""))),
        (lambda stream: sound.relay_sound(stream, Sink()), GREETING, b"\x02"),
        (lambda stream: relay.relay_sound(Visitor(), Visitor(), stream), b"", bytes(4096)),
        (lambda stream: relay.relay_screen(Visitor(), Visitor(), stream), b"", b"x"),
    ],
    ids=["bells", "empty updates", "empty rectangles", "QEMU's bells", "silence", "crumbs"],
)
async def test_a_flood_leaves_the_loop_to_others(reading, opening, message):
    flood = Flood(opening, message)
    task = asyncio.create_task(reading((flood, Sink())))
    await eventually(lambda: flood.messages)
    assert not task.done() and flood.messages < 100_000
    task.cancel()
    await asyncio.wait([task])


class IdleGuest(SocketGuest):
    running, last_output = True, ""


def bind(path):
    with socket.socket(socket.AF_UNIX) as link:
        link.bind(str(path))


@pytest.mark.parametrize(
    ("trick", "cause"),
    [
        (lambda f: (f / "sound").symlink_to(f.parent / "host"), "other than a socket at 'sound'"),
        (lambda f: os.mkfifo(f / "sound"), "other than a socket at 'sound'"),
        (lambda f: (f / "hoard").write_bytes(bytes(1 << 20)), "other than a socket at 'hoard'"),
        (lambda f: (f / "\x1b[2J\udcff\n").mkdir(), r"at '\\x1b\[2J\\udcff\\n'"),
        (lambda f: [bind(f / str(number)) for number in range(MAX_SOCKETS)], "flooded"),
        (lambda f: (bind(f / "sound"), (f / "up").symlink_to(f.parent)), "socket at 'up'"),
    ],
    ids=["link", "pipe", "file", "name", "flood", "link beside good sockets"],
)
async def test_a_guest_that_misuses_its_socket_folder_is_refused(trick, cause):
    def greet(_, writer):
        writer.write(GREETING)
        writer.close()

    with Scratch() as folder:
        (sockets := folder / "sockets").mkdir()
        bind(folder / "host")
        async with await asyncio.start_unix_server(greet, sockets / "screen"):
            trick(sockets)
            guest = IdleGuest()
            with pytest.raises(LaunchError, match=cause):
                await guest.adopt_sockets(sockets, ["screen", "sound"], 30)
            await guest.stop()
        assert (folder / "host").exists()


def test_a_folder_is_removed_however_deep_and_no_link_is_followed(tmp_path):
    (kept := tmp_path / "kept").touch(0o400)
    with Scratch() as folder:
        subprocess.run(["mkdir", "-p", "d/" * 1500], cwd=folder, check=True)
        (folder / "d" / "link").symlink_to(tmp_path)
        (folder / "d").chmod(0)
    assert not folder.exists()
    assert kept.stat().st_mode & 0o777 == 0o400
