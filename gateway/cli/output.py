"""What commands share: their arguments' type, and how they print and wait."""

import argparse
import asyncio
import json
import re
import signal
import sys
import time
from collections.abc import Callable, Coroutine, Iterable, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

Arguments = argparse.Namespace
Result = TypeVar("Result")
if TYPE_CHECKING:
    Commands = argparse._SubParsersAction[argparse.ArgumentParser]
else:
    Commands = argparse._SubParsersAction


def add_common_options(parser: argparse.ArgumentParser) -> None:
    """They are accepted before and after the command's name."""
    parser.add_argument(
        "--home", default=argparse.SUPPRESS, help="the folder of all state (GATEWAY_HOME)"
    )
    parser.add_argument(
        "--json", action="store_true", default=argparse.SUPPRESS, help="report as JSON"
    )


def add_command(
    commands: Commands, name: str, run: Callable[[Arguments], int | None], summary: str
) -> argparse.ArgumentParser:
    parser = commands.add_parser(name, help=summary, description=summary)
    add_common_options(parser)
    parser.set_defaults(run=run)
    return parser


def add_group(commands: Commands, name: str, summary: str) -> Commands:
    parser = commands.add_parser(name, help=summary, description=summary)
    add_common_options(parser)
    return parser.add_subparsers(required=True, metavar="ACTION")


def harmless(text: str) -> str:
    """Text from archives and guests must not steer the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]", "?", text)


def report(arguments: Arguments, data: object, lines: Iterable[str]) -> None:
    text = json.dumps(data, indent=2) if arguments.json else harmless("\n".join(lines))
    print(text, flush=True)


def say(text: str) -> None:
    """For progress and warnings, which stay out of the report."""
    print(("\r\x1b[K" if sys.stderr.isatty() else "") + harmless(text), file=sys.stderr, flush=True)


def table(rows: Sequence[Sequence[object]]) -> list[str]:
    cells = [["" if cell is None else str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]


class Ticker:
    """Shows progress: in place on a terminal, and as an occasional line elsewhere."""

    def __init__(self) -> None:
        self._step, self._shown_at = "", 0.0

    def show(self, step: str, detail: str) -> None:
        terminal = sys.stderr.isatty()
        if step == self._step and time.monotonic() - self._shown_at < (0.1 if terminal else 10):
            return
        self._step, self._shown_at = step, time.monotonic()
        line = f"{step}: {detail}" if detail else step
        if terminal:
            print(f"\r\x1b[K{harmless(line)[:78]}", end="", file=sys.stderr, flush=True)
        else:
            say(line)

    def clear(self) -> None:
        if sys.stderr.isatty():
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)


def run_async(job: Coroutine[Any, Any, Result]) -> Result:
    """SIGTERM and SIGHUP unwind the job as Ctrl-C does, so that its guests are cleaned up."""

    async def supervised() -> Result:
        task = asyncio.current_task()
        assert task
        for number in (signal.SIGTERM, signal.SIGHUP):
            if signal.getsignal(number) != signal.SIG_IGN:
                asyncio.get_running_loop().add_signal_handler(number, task.cancel)
        return await job

    try:
        return asyncio.run(supervised())
    except asyncio.CancelledError:
        raise KeyboardInterrupt from None
