"""The environment that pages are rendered in."""

import itertools
from collections.abc import Iterable
from operator import itemgetter
from typing import Any

import jinja2

from gateway.catalogue.periods import in_words
from gateway.support.shipped_files import shipped_folder
from gateway.views.chooser import arranged


def template_environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(shipped_folder("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters["in_words"] = in_words
    environment.filters["upper_first"] = lambda text: text[:1].upper() + text[1:]
    environment.globals["runs"] = _runs
    environment.globals["arranged"] = arranged
    return environment


def _runs(items: Iterable[dict[str, Any]], name: str) -> list[tuple[Any, list[dict[str, Any]]]]:
    """As the filter `groupby`, but without sorting."""
    return [(value, list(run)) for value, run in itertools.groupby(items, itemgetter(name))]
