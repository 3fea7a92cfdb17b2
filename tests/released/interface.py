"""Prints, as JSON, what programs can rely on in the `gateway` of the current folder.

It runs against both the release and today's code, so it uses only the release's names. Standard
input holds the members to describe, by module, or `null` for all that the source defines.
"""

import argparse
import ast
import contextlib
import enum
import importlib
import inspect
import json
import sys
import tempfile
from pathlib import Path

import pydantic

NOT_IMPORTABLE = ("__main__", "env")


def defined_members():
    found = {}
    for path in sorted(Path("gateway").rglob("*.py")):
        if path.stem not in NOT_IMPORTABLE and path.stem.isidentifier():
            module = ".".join(path.with_suffix("").parts).removesuffix(".__init__")
            names = [name for node in ast.parse(path.read_text()).body for name in names_in(node)]
            found[module] = [name for name in names if not name.startswith("_")]
    return found


def names_in(node):
    if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
        return [node.name]
    if not isinstance(node, ast.Assign | ast.AnnAssign):
        return []
    targets = node.targets if isinstance(node, ast.Assign) else [node.target]
    names = [each for target in targets for each in ast.walk(target) if isinstance(each, ast.Name)]
    names = [each.id for each in names if isinstance(each.ctx, ast.Store)]
    return ast.literal_eval(node.value) if names == ["__all__"] else names


def is_ours(value):
    return str(getattr(value, "__module__", "")).startswith("gateway")


def describe(value):
    if not (
        callable(value) and (inspect.isclass(value) or inspect.isroutine(inspect.unwrap(value)))
    ):
        return {}
    plain = inspect.unwrap(value)
    waits = inspect.iscoroutinefunction(plain) or inspect.isasyncgenfunction(plain)
    try:
        given = inspect.signature(value).parameters.values()
    except ValueError:
        return {}
    parameters = [[each.name, each.kind.name, each.default is each.empty] for each in given]
    return {"async": waits, "parameters": parameters}


def members_of(cls):
    for base in filter(is_ours, reversed(cls.__mro__)):
        yield from dict.fromkeys(inspect.get_annotations(base), None).items()
        for name, value in vars(base).items():
            yield name, getattr(cls, name) if inspect.isroutine(value) else None
    if issubclass(cls, enum.Enum):
        yield from ((f"{each.name}={each.value}", None) for each in cls)


def python_names(wanted):
    found = {}
    for module_name, names in wanted.items():
        with contextlib.suppress(ModuleNotFoundError):
            module = importlib.import_module(module_name)
            found[module_name] = {}
            for name in filter(lambda name: hasattr(module, name), names):
                value = getattr(module, name)
                found[f"{module_name}:{name}"] = describe(value)
                if inspect.isclass(value):
                    for member, held in members_of(value):
                        if not member.startswith(("_", "model_")):
                            found[f"{module_name}:{name}.{member}"] = describe(held)
    return found


def commands(parser, name="gateway"):
    """A command's arguments stand as its parameters."""
    found, places, flags = {}, [], []
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for word, inner in action.choices.items():
                found |= commands(inner, f"{name} {word}")
            continue
        if not action.option_strings:
            places.append([len(places), "POSITIONAL_ONLY", action.nargs in (None, "+")])
        else:
            flags += [[each, "KEYWORD_ONLY", action.required] for each in action.option_strings]
        for flag in action.option_strings or [f"argument {len(places)}"]:
            many = action.nargs in ("*", "+") or isinstance(action, argparse._AppendAction)
            forms = [flag, *[f"{flag} VALUE"] * (action.nargs != 0), *[f"{flag} ..."] * many]
            forms += [f"{flag} {choice}" for choice in action.choices or ()]
            found |= {f"{name} {form}": {} for form in forms}
    return found | {name: {"async": False, "parameters": places + flags}}


def routes():
    from gateway.home import Home
    from gateway.web.app import create_app

    with tempfile.TemporaryDirectory() as folder, contextlib.closing(Home(Path(folder))) as home:
        return {
            f"{route.method} {route.resource.canonical}": {}
            for route in create_app(home).router.routes()
        }


def settings(model, prefix=""):
    found = {}
    for name, field in model.model_fields.items():
        found[prefix + name] = {}
        if inspect.isclass(field.annotation) and issubclass(field.annotation, pydantic.BaseModel):
            found |= settings(field.annotation, f"{prefix}{name}.")
    return found


def main():
    import gateway
    from gateway.cli.main import build_parser
    from gateway.settings import Settings

    assert Path(gateway.__file__).parent.samefile("gateway")
    wanted = json.load(sys.stdin) or defined_members()
    found = {"commands": commands(build_parser()), "routes": routes()}
    found |= {"settings": settings(Settings), "names": python_names(wanted), "wanted": wanted}
    json.dump(found, sys.stdout)


if __name__ == "__main__":
    main()
