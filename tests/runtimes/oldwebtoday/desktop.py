"""Behaves as oldweb.today's screen is documented to, and refuses whatever that would.

With `--control` it is the separate desktop, which has no VNC until it is asked for it. Without,
it starts X through sudo.
"""

import asyncio
import json
import os
import subprocess
import sys

import websockets

ended = None


async def websockify(socket, path):
    if path != "/websockify":
        return
    reader, writer = await asyncio.open_connection("127.0.0.1", 5900)

    async def outwards():
        # Messages need not end where VNC's do.
        for size in (5, 9):
            await socket.send(await reader.read(size))
        while data := await reader.read(1 << 16):
            await socket.send(data)

    sending = asyncio.create_task(outwards())
    try:
        async for data in socket:
            writer.write(data)
    finally:
        sending.cancel()
        writer.close()


async def serve_screen():
    await websockets.serve(websockify, "0.0.0.0", 6080, subprotocols=["binary"])


async def control(socket, _):
    try:
        assert os.environ["REQ_ID"] and os.environ["WEBRTC_TURN_REST_AUTH_SECRET"]
        assert await socket.recv() == "HELLO"
        await socket.send("HELLO")
        assert json.loads(await socket.recv()) == {"webrtc": False}
        await serve_screen()
        await socket.wait_closed()
    finally:
        ended.set()


def start_x():
    password = os.environ["VNC_PASS"].encode()
    with open("/tmp/password", "wb") as file:  # noqa: PTH123
        subprocess.run(["tigervncpasswd", "-f"], input=password, stdout=file, check=True)
    size = "{SCREEN_WIDTH}x{SCREEN_HEIGHT}".format(**os.environ)
    command = ["Xtigervnc", os.environ["DISPLAY"], "-geometry", size, "-ac", "-displayfd", "1"]
    command += ["-depth", os.environ["SCREEN_DEPTH"], "-rfbport", "5900", "-localhost"]
    command += ["-SecurityTypes", "VncAuth", "-PasswordFile", "/tmp/password", "-AlwaysShared"]
    if "--control" not in sys.argv:
        command.insert(0, "sudo")
    subprocess.Popen([*command, "-noreset"], stdout=subprocess.PIPE).stdout.readline()


async def main():
    global ended
    ended = asyncio.Event()
    if "--control" in sys.argv:
        await websockets.serve(control, "0.0.0.0", 6082, ping_interval=1, ping_timeout=30)
    else:
        await serve_screen()
    await ended.wait()


if "--control" in sys.argv:
    sound = "module-native-protocol-unix auth-anonymous=1 socket=/tmp/.X11-unix/pulse-socket"
    options = ["-n", "--exit-idle-time=-1", "--disable-shm", "-L", "module-null-sink norewinds=1"]
    subprocess.Popen(
        ["pulseaudio", *options, "-L", sound], env={"HOME": "/tmp", "PATH": "/usr/bin"}
    )
start_x()
asyncio.run(main())
