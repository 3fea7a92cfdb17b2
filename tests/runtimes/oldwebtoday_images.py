"""Stand-ins for oldweb.today's images, which tests cannot pull: Dillo, under their contract.

They have the real sudo, and use it where the real images' start scripts do.
"""

import io
import tarfile
from pathlib import Path

from gateway.runtimes.docker.oldwebtoday import DESKTOP_IMAGE
from tests.runtimes.debian_base import debian_package

HERE = Path(__file__).parent
NEWER, OLDER = "oldwebtoday/stand-in:two-containers", "oldwebtoday/stand-in:one-container"
CHROME = "oldwebtoday/stand-in:chrome"
NEWER_WITH_CHOWN, OLDER_WITH_CHOWN = f"{NEWER}-chown", f"{OLDER}-chown"
FOR_REAL_IMAGE = {
    "oldwebtoday/chrome:53": CHROME,
    "oldwebtoday/firefox:49": NEWER_WITH_CHOWN,
    "oldwebtoday/ie:4": OLDER,
    "oldwebtoday/ie:5.5": NEWER,
    "oldwebtoday/netscape:3.04g": OLDER,
    "oldwebtoday/netscape:4.8": OLDER_WITH_CHOWN,
}
_BROWSER = ["USER browser", "LABEL wr.name=Dillo"]
_NEWER = [*_BROWSER, 'CMD ["sh", "/app/browser.sh"]']
_OLDER = [*_BROWSER, 'CMD ["sh", "/app/entry_point.sh", "sh", "/app/browser.sh"]']
_CHOWN = "ENV SETTINGS=/home/browser/roots-settings"
_IMAGES = {
    DESKTOP_IMAGE: ['CMD ["python3", "/app/desktop.py", "--control"]'],
    NEWER: _NEWER,
    OLDER: _OLDER,
    NEWER_WITH_CHOWN: [*_NEWER, _CHOWN],
    OLDER_WITH_CHOWN: [*_OLDER, _CHOWN],
    CHROME: [*_NEWER, "LABEL wr.name=Chrome", "ENV BROWSER=google-chrome"],
}


def build_stand_ins(client, base):
    files = io.BytesIO()
    with tarfile.open(fileobj=files, mode="w") as archive:
        archive.add(HERE / "oldwebtoday", "app")
        archive.add(HERE / "guests" / "errand.sh", "app/errand.sh")
        archive.add(debian_package("sudo"), "app/sudo.deb")
    container = client.containers.create(base, ["sh", "/app/install.sh"], network_mode="none")
    container.put_archive("/", files.getvalue())
    container.start()
    assert container.wait()["StatusCode"] == 0, container.logs()
    for name, changes in _IMAGES.items():
        container.commit(name, changes=["ENV HOME=/tmp", *changes])
    container.remove()
