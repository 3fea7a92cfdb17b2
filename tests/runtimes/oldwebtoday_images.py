"""Stand-ins for oldweb.today's images, which tests cannot pull: Dillo, under their contract."""

import io
import tarfile
from pathlib import Path

from gateway.runtimes.docker.oldwebtoday import DESKTOP_IMAGE

HERE = Path(__file__).parent
NEWER, OLDER = "oldwebtoday/stand-in:two-containers", "oldwebtoday/stand-in:one-container"
_BROWSER = "LABEL wr.name=Dillo"
_IMAGES = {
    DESKTOP_IMAGE: ['CMD ["python3", "/app/desktop.py", "--control"]'],
    NEWER: [_BROWSER, 'CMD ["sh", "/app/browser.sh"]'],
    OLDER: [_BROWSER, 'CMD ["sh", "/app/entry_point.sh", "sh", "/app/browser.sh"]'],
}


def build_stand_ins(client, base):
    files = io.BytesIO()
    with tarfile.open(fileobj=files, mode="w") as archive:
        archive.add(HERE / "oldwebtoday", "app")
        archive.add(HERE / "guests" / "errand.sh", "app/errand.sh")
    container = client.containers.create(base, "true")
    container.put_archive("/", files.getvalue())
    for name, changes in _IMAGES.items():
        container.commit(name, changes=["USER 1000", "ENV HOME=/tmp", *changes])
    container.remove()
