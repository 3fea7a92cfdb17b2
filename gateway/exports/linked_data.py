"""Writes nodes as JSON-LD or as Turtle, one at a time, so that no whole graph is ever in memory."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

from gateway.exports.vocabulary import LINKS, VALUES, prefixes
from gateway.links import Links
from gateway.views.values import Json


def write_nodes(format_name: str, nodes: Iterable[Json], links: Links) -> Iterator[str]:
    return (_jsonld if format_name == "jsonld" else _turtle)(nodes, links)


def _jsonld(nodes: Iterable[Json], links: Links) -> Iterator[str]:
    """The context is inline, so a reader fetches nothing."""
    addresses = {key: {"@id": predicate, "@type": "@id"} for key, predicate in LINKS.items()}
    yield f'{{"@context": {json.dumps({**prefixes(links), **VALUES, **addresses})},\n"@graph": ['
    for number, node in enumerate(nodes):
        yield ("," if number else "") + "\n" + json.dumps(node, ensure_ascii=False)
    yield "\n]}\n"


def _turtle(nodes: Iterable[Json], links: Links) -> Iterator[str]:
    from rdflib import Literal, URIRef

    def term(key: str, value: Any) -> str:
        if key == "@type":
            return str(value)
        if key in LINKS:
            return URIRef(value).n3()
        if isinstance(value, str):
            return Literal(value).n3()
        if not isinstance(value, dict):
            return json.dumps(value)
        if "@value" not in value:
            return f"[ {' ; '.join(statements(value))} ]"
        mark = f"^^{value['@type']}" if "@type" in value else f"@{value['@language']}"
        return Literal(value["@value"]).n3() + mark

    def statements(node: Json) -> Iterator[str]:
        for key, values in node.items():
            if key != "@id":
                predicate = "a" if key == "@type" else LINKS.get(key) or VALUES[key]
                each = values if isinstance(values, list) else [values]
                yield f"{predicate} " + ",\n        ".join(term(key, value) for value in each)

    for prefix, namespace in prefixes(links).items():
        yield f"@prefix {prefix}: {URIRef(namespace).n3()} .\n"
    for node in nodes:
        yield f"\n{URIRef(node['@id']).n3()}\n    " + " ;\n    ".join(statements(node)) + " .\n"
