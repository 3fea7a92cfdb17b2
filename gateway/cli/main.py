"""The `gateway` command."""

import argparse
import gc
import io
import json
import logging
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from gateway.cli.output import add_common_options, say
from gateway.support.errors import GatewayError, InputError

COMMANDS = {
    "server": ("demo", "serve", "doctor", "debian-root", "database"),
    "works": ("ingest", "list", "show", "score"),
    "corrections": ("artifact", "work", "patch", "libraries", "attention", "purge"),
    "catalogue": ("import", "rights"),
    "exporting": ("export",),
    "keeping": ("verify", "backup", "restore"),
    "machines": ("machine", "eaas"),
    "probing": ("probe", "rehearse", "specimen"),
    "curation": ("audit", "forecast", "worklist", "history", "check-live", "reidentify", "learn"),
    "staff": ("staff", "token"),
}
"""By module, so that a command imports only its own."""


def build_parser(command: str = "") -> argparse.ArgumentParser:
    """With all the commands, unless a known one is named."""
    parser = argparse.ArgumentParser(
        prog="gateway",
        description="A gateway to archived net art, with lights that tell the truth.",
    )
    parser.add_argument("--version", action="version", version=version("netart-gateway"))
    add_common_options(parser)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in [name for name, known in COMMANDS.items() if command in known] or COMMANDS:
        import_module(f"gateway.cli.{module}").add_commands(commands)
    return parser


def _command_in(words: Sequence[str]) -> str:
    rest = iter(words)
    for word in rest:
        if word == "--home":
            next(rest, None)
        elif word != "--json" and not word.startswith("--home="):
            return word
    return ""


def main(argv: Sequence[str] | None = None) -> int:
    """Exit status: 0 for success, 2 for bad input, 1 for any other failure."""
    words = sys.argv[1:] if argv is None else argv
    gc.disable()  # importing makes many objects, and next to no garbage
    try:
        arguments = build_parser(_command_in(words)).parse_args(words)
    finally:
        gc.enable()
    arguments.json = getattr(arguments, "json", False)
    arguments.home = Path(arguments.home) if getattr(arguments, "home", None) else None
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a title may not fit the terminal's encoding
    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(levelname)s %(message)s")
    try:
        return arguments.run(arguments) or 0
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (GatewayError, OSError) as error:
        say(f"error: {error}")
        if arguments.json:
            print(json.dumps({"error": str(error)}))
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        say("Stopped before the end.")
        return 1
