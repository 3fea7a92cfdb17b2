"""Finds out what kind of file an import is, by its content, and hands it to its reader."""

import itertools
import json
import re
import zipfile
from pathlib import Path
from typing import Any

from gateway.errors import InputError
from gateway.exchange import bags, catalogue, import_reports, import_wikibase, pywb_collections
from gateway.exchange.import_drafts import apply_drafts
from gateway.exchange.import_mapping import Mapping, read_mapping
from gateway.exchange.import_tables import table_drafts, table_of_objects, table_of_rows
from gateway.exchange.import_text import read_start, text_lines, whole_text
from gateway.exchange.importing_report import ImportOptions, ImportReport
from gateway.exchange.sheets import workbook_rows
from gateway.home import Home

MAX_JSON_DEPTH = 64
_DUMP = re.compile(
    rb'(\xef\xbb\xbf)?\s*(\[\s*)?\{[^\n]*"type": ?"(item|property|lexeme)"[^\n]*\},?\r?\n'
)


def import_file(home: Home, path: Path, options: ImportOptions | None = None) -> ImportReport:
    """All or nothing. Blocks."""
    options = options or ImportOptions()
    mapping = read_mapping(options.mapping) if options.mapping else Mapping()
    for packaged in (bags, pywb_collections):
        if packaged.recognises(path):
            done: ImportReport = packaged.run(home, path, options)
            return done
    if path.is_dir():
        raise InputError(
            f"{path}: is a folder, but neither a BagIt bag nor a pywb collection. "
            "Use `gateway ingest` for a work's own files."
        )
    report = ImportReport("catalogue table")
    if path.is_file() and zipfile.is_zipfile(path):
        table = table_of_rows(path, workbook_rows(path), mapping)
    elif _DUMP.match(read_start(path)):
        entities = import_wikibase.dump_entities(path, text_lines(path))
        return import_wikibase.run(home, path, entities, mapping, options)
    else:
        text = whole_text(path, options.encoding or mapping.encoding, report.warnings.append)
        document = _json(path, text)
        if files := import_reports.read_report(path, text, document):
            return import_reports.run(home, path, files, options)
        if isinstance(document, dict) and "netart_gateway_catalogue" in document:
            return catalogue.run(home, document, options)
        if (found := import_wikibase.entities_in(document)) is not None:
            return import_wikibase.run(home, path, found, mapping, options)
        if document is not None:
            table = table_of_objects(path, document, mapping)
        else:
            table = table_of_rows(path, None, mapping, text)
    if options.work:
        raise InputError(f"{path}: is a table of works, so --work does not apply. Leave it out.")
    return apply_drafts(home, path, table_drafts(path, table, mapping, report), options, report)


def _json(path: Path, text: str) -> Any:
    """None if the text does not look like JSON."""
    if re.match(r"\s*(```|//|/\*)[^\n]*\s*[\[{]", text):
        raise InputError(f"{path}: has a comment or a code fence before its JSON. Remove that.")
    if not re.match(r'\s*(\{\s*["}]|\[\s*([{\[\]"]|$))', text):
        return None
    if re.match(r'\s*\{\s*"siegfried"', text):
        text = import_reports.with_escaped_paths(text)
    try:
        try:
            document = json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            document = [json.loads(line) for line in text.splitlines() if line.strip()]
        _check_depth(document)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}: is not valid JSON (line {error.lineno}: {error.msg}). "
            "Correct it there, or export it again."
        ) from error
    except (RecursionError, ValueError) as error:
        raise InputError(
            f"{path}: is nested more than {MAX_JSON_DEPTH} deep, or holds an endless number. "
            "Is it the right file?"
        ) from error
    return document


def _check_depth(document: Any) -> None:
    level = [document]
    for _ in range(MAX_JSON_DEPTH):
        inside = (each.values() if isinstance(each, dict) else each for each in level)
        level = [x for x in itertools.chain.from_iterable(inside) if isinstance(x, dict | list)]
    if level:
        raise RecursionError
