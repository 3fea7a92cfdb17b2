"""Failures that are shown to a person. Each message names the cause and the next step."""

from pydantic import ValidationError


class GatewayError(Exception):
    """Something went wrong that is not the input's fault. Commands exit with 1."""


class InputError(GatewayError):
    """What the user gave cannot be used. Commands exit with 2."""


class NotFoundError(InputError):
    """The named work, machine, variant or session does not exist."""


class LaunchError(GatewayError):
    """A guest could not be started, or stopped answering."""


def describe_invalid(source: object, error: ValidationError) -> InputError:
    """Turns pydantic's report into one message that names the file, each key and its cause."""
    problems = []
    for problem in error.errors():
        key = ".".join(str(part) for part in problem["loc"])
        cause = {
            "extra_forbidden": "is not a known key; check its spelling or remove it",
            "missing": "is required; add it",
        }.get(problem["type"], problem["msg"].removeprefix("Value error, "))
        problems.append(f"{key}: {cause}" if key else cause)
    return InputError(f"{source}: " + "; ".join(problems))
