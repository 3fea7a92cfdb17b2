"""A Java applet, written with the events of Java 1.0."""

import subprocess
import tempfile
from pathlib import Path

from warcs.sources.common import page


def compiled() -> bytes:
    java = next(Path("/usr/lib/jvm").glob("java-17-*/bin/java"))
    compiler = [str(java), "-m", "jdk.compiler/com.sun.tools.javac.Main", "-nowarn", "-g:none"]
    with tempfile.TemporaryDirectory() as folder:
        options = ["-source", "7", "-target", "7", "-d", folder]
        source = Path(__file__).with_name("Loom.java")
        subprocess.run([*compiler, *options, str(source)], check=True, timeout=120)
        return Path(folder, "Loom.class").read_bytes()


def files() -> dict[str, bytes]:
    body = (
        '<center><applet code="Loom.class" width=712 height=520>The loom needs Java.</applet>\n'
        "<p><i>Click to start a new thread. Then any key changes the pattern.</i></p></center>"
    )
    return {"index.html": page("Loom", body, "#17111f", "#f0e7d8"), "Loom.class": compiled()}
