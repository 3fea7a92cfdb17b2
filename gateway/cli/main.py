"""The `gateway` command."""

import argparse
import io
import json
import logging
import os
import sys
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from gateway.cli import catalogue, curation, exporting, keeping, lab, machines, server, staff, works
from gateway.cli.output import add_common_options, say
from gateway.errors import GatewayError, InputError


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="gateway",
        description="A gateway to archived net art, with lights that tell the truth.",
    )
    parser.add_argument("--version", action="version", version=version("netart-gateway"))
    add_common_options(parser)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in (server, works, catalogue, exporting, keeping, machines, lab, curation, staff):
        module.add_commands(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Exit status: 0 for success, 2 for bad input, 1 for any other failure."""
    arguments = build_parser().parse_args(argv)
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
