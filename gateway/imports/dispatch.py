"""Finds out what kind of file an import is, by its content, and hands it to its reader."""

import itertools
import json
import re
import zipfile
from pathlib import Path
from typing import Any

from gateway.home import Home
from gateway.imports import bags, format_reports, pywb_collections, wikibase
from gateway.imports.catalogue import document as catalogue
from gateway.imports.drafts import apply_drafts
from gateway.imports.mapping import Mapping, read_mapping
from gateway.imports.report import ImportOptions, ImportReport
from gateway.imports.sheets import workbook_rows
from gateway.imports.tables import table_drafts, table_of_objects, table_of_rows
from gateway.imports.text import read_start, text_lines, whole_text
from gateway.support.errors import InputError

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
        entities = wikibase.dump_entities(path, text_lines(path))
        return wikibase.run(home, path, entities, mapping, options)
    else:

        def warn(doubt: str) -> None:
            report.warnings.append(f"{doubt} Add --overwrite to correct what has been imported.")

        text = whole_text(path, options.encoding or mapping.encoding, warn)
        document = _json(path, text)
        if files := format_reports.read_report(path, text, document):
            return format_reports.run(home, path, files, options)
        if isinstance(document, dict) and "netart_gateway_catalogue" in document:
            return catalogue.run(home, document, options)
        if (found := wikibase.entities_in(document)) is not None:
            return wikibase.run(home, path, found, mapping, options)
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
        text = format_reports.with_escaped_paths(text)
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
