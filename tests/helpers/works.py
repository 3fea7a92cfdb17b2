"""Makes small works, archives and machine results for tests."""

import gzip
import io
import uuid

from PIL import Image

from gateway.catalogue.capabilities import Verdict
from gateway.catalogue.machines import get_machine
from gateway.catalogue.works import get_work
from gateway.ingest.adding import WorkDetails, ingest
from gateway.jobs.probes import keep_outcome
from gateway.links import stored_links
from gateway.perception.signals import Dealer
from gateway.probing.outcomes import ProbeOutcome, observe
from gateway.probing.specimens import load_specimens
from gateway.support.shipped_files import shipped_folder
from gateway.views.variants import get_variant, variant_view
from gateway.views.works import file_views, work_view

PROSE = "<p>" + "The tide comes in, and the tide goes out again. " * 30 + "</p>"
FLASH = {f"fmt/{n}" for n in (*range(104, 111), 505, 506, 507, *range(757, 777))}
PLUGINS = {*FLASH, "x-fmt/415", "x-fmt/412", "fmt/93", "fmt/94", "x-fmt/384", "x-fmt/230"}


def picture(kind="PNG", colour="red", size=(200, 150)):
    buffer = io.BytesIO()
    Image.new("RGB", size, colour).save(buffer, kind)
    return buffer.getvalue()


def specimen(name):
    return next(each for each in load_specimens() if each.id == name).render(Dealer().signal())


def page(body):
    return f"<html><head><title>A work</title></head><body>{body}</body></html>"


def write_tree(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def add_work(home, slug, files, **details):
    folder = write_tree(home.path.parent / f"source-{uuid.uuid4().hex}", files)
    return ingest(home, [folder], slug, WorkDetails(**details))


def add_demo_work(home, slug, **details):
    ingest(home, [shipped_folder("warcs") / f"{slug}.warc.gz"], slug, WorkDetails(**details))


def record(url, body=b"", headers="Content-Type: text/html", status=200, kind="response", **fields):
    """One WARC record, written out by hand so that it can be as odd as a test needs."""
    body = body.encode() if isinstance(body, str) else body
    block = f"HTTP/1.1 {status} X\r\n{headers}\r\n\r\n".encode("latin-1") + body
    fields = {"Date": "2001-02-03T04:05:06Z", "Record_ID": f"<urn:uuid:{uuid.uuid4()}>", **fields}
    head = "".join(f"WARC-{name.replace('_', '-')}: {value}\r\n" for name, value in fields.items())
    head += f"WARC-Type: {kind}\r\nWARC-Target-URI: {url}\r\nContent-Length: {len(block)}\r\n"
    return b"WARC/1.0\r\n" + head.encode() + b"\r\n" + block + b"\r\n\r\n"


def add_warc(home, slug, *records, **details):
    path = home.path.parent / f"{uuid.uuid4().hex}.warc.gz"
    path.write_bytes(b"".join(map(gzip.compress, records)))
    return ingest(home, [path], slug, WorkDetails(**details))


def teach(home, machine_id, unsupported=(), verdict_of=None):
    """Stores the results of an imagined probe, for tests of what follows from results."""
    observations = []
    for each in load_specimens():
        for way in each.ways or (None,):
            verdict = Verdict.UNSUPPORTED if each.need in unsupported else Verdict.SUPPORTED
            verdict = (verdict_of and verdict_of(each, way)) or verdict
            observations.append(observe(each, way, verdict, ""))
    with home.store.reading() as db:
        machine = get_machine(db, machine_id)
    return keep_outcome(home, machine, ProbeOutcome(True, "", observations))


def view(home, slug):
    with home.store.reading() as db:
        work = get_work(db, slug)
        shown = work_view(work, stored_links(db, home.settings), staff=True)
        return shown | {"files": file_views(db, work)}


def variant(home, variant_id):
    with home.store.reading() as db:
        found = get_variant(db, variant_id, staff=True)
        return variant_view(found, stored_links(db, home.settings))


def light(home, variant_id):
    return variant(home, variant_id)["stoplight"]


def relevance(home, slug):
    shown = variant(home, f"{slug}.archived.default")
    needs = shown["formats"] + shown["behaviours"]
    return {need.get("puid") or need["id"]: need["relevance"] for need in needs}
