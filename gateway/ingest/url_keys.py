"""Asks a child process for the keys under which pywb knows addresses."""

import contextlib
import functools
import select
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from gateway.support.errors import GatewayError

ANSWER_SECONDS = 60
_CHILD = Path(__file__).with_name("url_keys_child.py")

KeyOf = Callable[[str], str]
"""Takes a clean address. The key is empty for one that pywb cannot use."""


@contextlib.contextmanager
def url_keys() -> Iterator[KeyOf]:
    pipe, command = subprocess.PIPE, [sys.executable, "-P", str(_CHILD)]
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL) as child:
        try:
            yield functools.lru_cache(4096)(functools.partial(_ask, child))
        finally:
            child.kill()
            with contextlib.suppress(BrokenPipeError):
                assert child.stdin
                child.stdin.close()


def _ask(child: subprocess.Popen[bytes], url: str) -> str:
    assert child.stdin and child.stdout
    answers = select.poll()
    answers.register(child.stdout, select.POLLIN)
    with contextlib.suppress(BrokenPipeError):
        child.stdin.write(f"{url}\n".encode())
        child.stdin.flush()
        if answers.poll(ANSWER_SECONDS * 1000) and (line := child.stdout.readline()):
            return line.decode(errors="replace").strip()
    raise GatewayError("pywb could not index the work. Nothing was changed. Run `gateway doctor`.")
