"""Opens a master of any kind as a series of captures. No member is ever written by its name."""

import json
import os
import shutil
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import IO, Any
from urllib.parse import quote

from gateway.ingest.archives import read_archive
from gateway.ingest.captures import Capture, Notes, Readable, Submission
from gateway.ingest.limits import MAX_LISTED_PAGES, MAX_LISTING_BYTES, Budget
from gateway.ingest.masters import Kind, Master, is_archive_name, printable, tree_files
from gateway.ingest.zips import LentMember, Members, members_of, open_member, open_zip
from gateway.support.errors import InputError


class Container:
    def __init__(
        self, master: Master, path: Path, site: str, timestamp: str, notes: Notes, scratch: Path
    ) -> None:
        """Files that have no address of their own get one under `site`, dated `timestamp`."""
        self.budget = Budget(master.name, master.size)
        self._master, self._path, self._notes = master, path, notes
        self._site, self._timestamp, self._scratch = site, timestamp, scratch

    def __iter__(self) -> Iterator[Capture | Submission]:
        if self._master.kind is Kind.ZIP:
            with open_zip(self._path) as bundle:
                yield from self._read_zip(bundle, self._master.name)
        elif self._master.kind is Kind.FOLDER:
            for path in tree_files(self._path, self._notes.warn):
                with path.open("rb") as file:
                    yield self._tree_file(os.fsencode(path.relative_to(self._path)), file)
        else:
            with self._path.open("rb") as file:
                if self._master.kind is Kind.FILE:
                    yield self._tree_file(self._master.name.encode(), file)
                else:
                    yield from read_archive(file, self._master.name, self.budget, self._notes)

    def _tree_file(self, name: bytes, body: Readable) -> Capture:
        self.budget.count_file()
        url = self._site + quote(name, safe="/~!$&'()*+,;=:@")
        return Capture(url, self._timestamp, body=body, from_tree=True)

    def _read_zip(
        self, bundle: zipfile.ZipFile, label: str, *, inner: bool = False
    ) -> Iterator[Capture | Submission]:
        members = members_of(bundle, label, self._notes.warn)
        self.budget.check(sum(info.file_size for info in members.values()))
        archives = [name for name in members if is_archive_name(name.name)]
        named_wacz = label.lower().endswith(".wacz")
        wacz = named_wacz or PurePosixPath("datapackage.json") in members
        if archives and (wacz or len(archives) == len(members)):
            self._notes.list_pages(_wacz_pages(bundle, members))
            for name in archives:
                member = f"{label}/{printable(str(name))}"
                self.budget.count_file()
                with open_member(bundle, members[name]) as file:
                    if name.suffix.lower() != ".wacz":
                        yield from read_archive(file, member, self.budget, self._notes)
                    elif inner:
                        raise InputError(f"{member}: is nested in two zips. Unpack the outer one.")
                    else:
                        self.budget.spend(members[name].file_size)
                        yield from self._read_inner_wacz(file, member)
        elif named_wacz:
            raise InputError(f"{label}: holds no WARC file. Export it again.")
        else:
            for name, info in members.items():
                self.budget.spend(info.file_size)
                with open_member(bundle, info) as file:
                    yield self._tree_file(os.fsencode(name), LentMember(file, label))

    def _read_inner_wacz(self, file: IO[bytes], label: str) -> Iterator[Capture | Submission]:
        """Browsertrix packs the WACZ files of several crawls into one. A zip needs to seek."""
        with tempfile.NamedTemporaryFile(dir=self._scratch) as copy:
            shutil.copyfileobj(file, copy)
            copy.flush()
            with open_zip(Path(copy.name), label) as bundle:
                yield from self._read_zip(bundle, label, inner=True)


def _wacz_pages(bundle: zipfile.ZipFile, members: Members) -> list[str]:
    def text(name: str) -> bytes:
        if not (info := members.get(PurePosixPath(name))):
            return b""
        with open_member(bundle, info) as file:
            return file.read(MAX_LISTING_BYTES)

    package = _json_object(text("datapackage.json"))
    lines = text("pages/pages.jsonl").split(b"\n", MAX_LISTED_PAGES)[:MAX_LISTED_PAGES]
    pages = [_json_object(line) for line in lines]
    pages.sort(key=lambda page: not page.get("seed"))
    urls = [package.get("mainPageUrl"), package.get("mainPageURL"), *(p.get("url") for p in pages)]
    return [url for url in urls if isinstance(url, str)]


def _json_object(data: bytes) -> dict[str, Any]:
    try:
        value = json.loads(data)
    except (ValueError, RecursionError):
        return {}
    return value if isinstance(value, dict) else {}
