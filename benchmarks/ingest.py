"""Ingest beside Siegfried plus pywb's indexer, and the memory of ingest and replay as files grow.

Time. Both sides get all the WARC and ARC files of the corpus at once, in turns, and the median
counts. The peer is given every payload already extracted and decoded, for nothing; it runs
Siegfried (pygfried, one worker, as the gateway does) over them, then pywb's indexer over the
archives. One row is whole commands, with the start of every process, on a home that exists. The
other is a process that is already running, as for an upload; there both sides still start the
indexer as a process.

Memory. A WARC of 2 GB holds a video of 500 MB and files of 1 MB; the small one has a tenth of the
video and a tenth of the files. The figure is the sum of the peak resident sizes of the command and
its children. For replay that is the server and its pywb, after the video has been fetched whole
and by ranges.
"""

import contextlib
import hashlib
import http.client
import random
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from urllib.parse import urlsplit

import pygfried
from warcio.archiveiterator import ArchiveIterator

from benchmarks.rows import CORPUS, Cost, Row
from gateway.catalogue.urls import extension_of
from gateway.ingest.adding import ingest
from gateway.startup.opening import open_home
from tests.helpers.common import Server, descendants
from tests.helpers.works import page, record, specimen

ROUNDS = 5
MB = 1_000_000
SITE = "http://big.example/"
GATEWAY = (sys.executable, "-m", "gateway")
SIEGFRIED = (sys.executable, "-c", "import pygfried, sys; pygfried.identify_dir(sys.argv[1])")
INDEXER = (sys.executable, "-m", "pywb.indexer.cdxindexer", "--cdxj", "--sort", "--output")


def measure(folder: Path) -> list[Row | Cost]:
    return [*_time_rows(folder), *_memory_rows(folder)]


def _run(*command):
    subprocess.run(list(map(str, command)), check=True, capture_output=True, timeout=600)


def _extract(archives, folder):
    folder.mkdir()
    for archive in archives:
        with archive.open("rb") as file:
            for number, each in enumerate(ArchiveIterator(file, arc2warc=True)):
                url = each.rec_headers.get_header("WARC-Target-URI") or ""
                wanted = each.rec_type in ("response", "resource") and url.startswith("http")
                if wanted and (body := each.content_stream().read()):
                    (folder / f"{archive.name}-{number}.{extension_of(url)}").write_bytes(body)


def _time_rows(folder):
    archives = sorted(path for path in (CORPUS / "archives").iterdir() if path.suffix != ".wacz")
    _extract(archives, files := folder / "extracted")
    scanner = pygfried.Scanner()

    def index():
        _run(*INDEXER, folder / "index.cdxj", *archives)

    with open_home(folder / "home") as home:
        sides = {
            "command": lambda n: _run(
                *GATEWAY, "--home", home.path, "ingest", *archives, "--work", f"command-{n}"
            ),
            "commands": lambda _: (_run(*SIEGFRIED, files), index()),
            "call": lambda n: ingest(home, archives, f"call-{n}"),
            "calls": lambda _: (scanner.identify_dir(str(files)), index()),
        }
        times = {name: [] for name in sides}
        for number in range(ROUNDS + 1):
            for name, side in sides.items():
                started = time.perf_counter()
                side(number)
                times[name].append(time.perf_counter() - started)
    median = {name: statistics.median(taken[1:]) for name, taken in times.items()}
    beside = "Siegfried over the extracted files, plus pywb's indexer"
    return [
        Row(f"Ingest, {how}", beside, median[ours], median[f"{ours}s"], "s", 1.5, False)
        for how, ours in (("as a command", "command"), ("in a running process", "call"))
    ]


def _write_warc(path, tenths):
    """Gives the video's size and SHA-256. It is a real MP4 file, filled out with a free box."""
    noise = random.Random(1).randbytes(MB)
    filling = 50 * tenths
    start = specimen("mp4-h264") + (filling * MB + 8).to_bytes(4) + b"free"
    head = b"HTTP/1.1 200 OK\r\nContent-Type: video/mp4\r\n\r\n"
    size, digest = len(start) + filling * MB, hashlib.sha256(start)
    with path.open("wb") as file:
        file.write(record(SITE, page('<video src="film.mp4" controls></video>')))
        file.write(
            f"WARC/1.0\r\nWARC-Type: response\r\nWARC-Target-URI: {SITE}film.mp4\r\n"
            f"WARC-Date: 2001-02-03\r\nContent-Length: {len(head) + size}\r\n\r\n".encode()
        )
        file.write(head + start)
        for _ in range(filling):
            file.write(noise)
            digest.update(noise)
        file.write(b"\r\n\r\n")
        for number in range(150 * tenths):
            body = b"%08d" % number + noise[8:]
            file.write(record(f"{SITE}{number}.dat", body, "Content-Type: application/x-data"))
    return size, digest.hexdigest()


def _note_peaks(pid, peaks):
    for each in (pid, *descendants(pid)):
        with contextlib.suppress(OSError, IndexError):
            status = Path(f"/proc/{each}/status").read_text()
            peaks[each] = int(status.split("VmHWM:")[1].split()[0]) * 1024 / MB
    return peaks


def _ingest_peak(home, warc):
    command = [*GATEWAY, "--home", home, "ingest", warc, "--work", "big"]
    peaks, deadline = {}, time.monotonic() + 900
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            while process.poll() is None and time.monotonic() < deadline:
                _note_peaks(process.pid, peaks)
                time.sleep(0.02)
        finally:
            process.kill()
    assert process.returncode == 0, "the ingest failed"
    return sum(peaks.values())


def _fetch(server, url, **headers):
    """Gives the status, size and SHA-256 of the answer."""
    parts, digest, size = urlsplit(url), hashlib.sha256(), 0
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", server.port, 120)) as link:
        link.request("GET", url.partition(parts.netloc)[2], None, {"Host": parts.netloc, **headers})
        response = link.getresponse()
        while chunk := response.read(MB):
            digest.update(chunk)
            size += len(chunk)
    return response.status, size, digest.hexdigest()


def _replay_peak(home, size, sha256):
    (home / "config.yaml").write_text("probes: {every_minutes: 0}")
    with Server(home) as server:
        entry = server.variant("big.archived.default")["replay_url"]
        assert _fetch(server, entry)[0] == 200
        assert _fetch(server, f"{entry}film.mp4") == (200, size, sha256)
        for start in range(0, size - MB, size // 20):
            asked = f"bytes={start}-{start + MB - 1}"
            assert _fetch(server, f"{entry}film.mp4", Range=asked)[:2] == (206, MB)
        assert _fetch(server, f"{entry}film.mp4", Range="bytes=1-")[:2] == (206, size - 1)
        return sum(_note_peaks(server.process.pid, {}).values())


def _memory_rows(folder):
    peaks = {}
    for tenths in (1, 10):
        (place := folder / f"tenths-{tenths}").mkdir()
        try:
            video = _write_warc(place / "big.warc", tenths)
            with open_home(place / "home") as home:
                peaks["ingest", tenths] = _ingest_peak(home.path, place / "big.warc")
            peaks["replay", tenths] = _replay_peak(home.path, *video)
        finally:
            shutil.rmtree(place)
    return [
        Row(
            f"Peak memory of {job}, for a 2 GB WARC with a 500 MB video",
            *("the same for a tenth of the size", peaks[job, 10], peaks[job, 1], "MB", 1.5, False),
        )
        for job in ("ingest", "replay")
    ]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for row in measure(Path(scratch)):
            print(f"{row.what}: {row.ours:.2f} beside {row.peer:.2f} {row.unit}: {row.ratio:.2f}x")
