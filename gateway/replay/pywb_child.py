"""The program of the pywb child process. The gateway runs this file, and never imports it.

It holds pywb to loopback, whatever pywb or its libraries attempt, and ends with the gateway.
"""

import os
import runpy
import sys
import threading
from typing import Any

_LOOPBACK = {"localhost", "127.0.0.1", "::1", b"localhost", b"127.0.0.1", b"::1"}


def _stay_on_loopback(event: str, arguments: tuple[Any, ...]) -> None:
    if event in ("socket.connect", "socket.sendto") and isinstance(arguments[1], tuple):
        host = arguments[1][0]
    elif event in ("socket.getaddrinfo", "socket.gethostbyname"):
        host = arguments[0]
    else:
        return
    if host not in _LOOPBACK:
        raise PermissionError(f"pywb may not contact {host!r}")


def _end_with_the_gateway() -> None:
    os.read(0, 1)  # returns when the gateway's end of the pipe closes, however it died
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_end_with_the_gateway, daemon=True).start()
    sys.addaudithook(_stay_on_loopback)
    runpy.run_module("pywb.apps.cli", run_name="__main__")
