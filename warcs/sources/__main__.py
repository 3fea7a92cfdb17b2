"""Builds warcs/SLUG.warc.gz for each demo work. Needs ffmpeg for a film, and Java for an applet."""

import io
import mimetypes
import uuid
from pathlib import Path

from warcio.statusandheaders import StatusAndHeaders
from warcio.warcwriter import WARCWriter

from warcs.sources import dead_letters, lighthouse, loom, mobile, murmuration, orrery, tide

DATE = "2026-12-20T12:00:00Z"
TYPES = {
    ".class": "application/java-vm",
    ".mid": "audio/midi",
    ".swf": "application/x-shockwave-flash",
    ".wav": "audio/x-wav",
    ".webp": "image/webp",
    ".wrl": "model/vrml",
}


def write_warc(path: Path, site: str, files: dict[str, bytes]) -> None:
    with path.open("wb") as output:
        writer = WARCWriter(output, gzip=True)
        for name, content in files.items():
            media_type = TYPES.get(Path(name).suffix) or mimetypes.guess_type(name)[0]
            headers = [("Content-Type", media_type), ("Content-Length", str(len(content)))]
            record_id = uuid.uuid5(uuid.NAMESPACE_URL, site + name).urn
            record = writer.create_warc_record(
                site + name,
                "response",
                payload=io.BytesIO(content),
                http_headers=StatusAndHeaders("200 OK", headers, protocol="HTTP/1.0"),
                warc_headers_dict={"WARC-Date": DATE, "WARC-Record-ID": f"<{record_id}>"},
            )
            writer.write_record(record)


for work in (tide, lighthouse, orrery, murmuration, dead_letters, loom, mobile):
    slug = work.__name__.rpartition(".")[2].replace("_", "-")
    target = Path(__file__).parents[1] / f"{slug}.warc.gz"
    write_warc(target, f"http://{slug}.example/", work.files())
