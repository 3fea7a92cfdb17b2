"""Runs commands in this process, for tests that would otherwise start hundreds."""

import contextlib
import gc
import io
import json
import signal

from gateway.cli.main import main


def command(home, *words, status=0):
    """Gives what it printed, on both streams."""
    return "".join(_run(home, words, status))


def answer(home, *words, status=0):
    return json.loads(_run(home, (*words, "--json"), status)[0])


def refusal(home, *words):
    return answer(home, *words, status=2)["error"]


def _run(home, words, status):
    out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
    handler = signal.getsignal(signal.SIGTERM)
    try:
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
            ended = main(["--home", str(home.path), *map(str, words)])
    finally:
        # Commands suit their process to themselves.
        signal.signal(signal.SIGTERM, handler)
        gc.unfreeze()
    printed = [each.buffer.getvalue().decode() for each in (out, err)]
    assert ended == status, (words, printed)
    return printed
