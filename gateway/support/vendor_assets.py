"""noVNC and the players: pinned npm packages, fetched when the wheel is built or at set-up.

The build hook loads this file by its path, so it imports only the standard library.
"""

import base64
import hashlib
import re
import shutil
import subprocess
import tarfile
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

VENDOR = Path(__file__).parents[1] / "vendor"
FETCH_SECONDS = 300
BUNDLE_NAME = "bundle.js"


@dataclass(frozen=True)
class Package:
    name: str
    version: str
    sha512: str
    left_out: str = r"\.map$"
    """A pattern for the files that are not needed."""
    entry: str | None = None
    """A module that esbuild joins with all that it imports, as `BUNDLE_NAME`."""


PACKAGES = {
    "novnc": Package(
        "@novnc/novnc",
        "1.7.0",
        "ucEJOx4T2avIRCleodk7YobZj5O2Ga2AeLfQ69A/yjG9HHba2+PDgwSkN3FttrmG+70ZGx21sElNFouK13RzyA==",
        entry="core/rfb.js",
    ),
    "ruffle": Package(
        "@ruffle-rs/ruffle",
        "0.6.0",
        "P2X1zDENBoiLt2ZjPcsUzaDxoR7fVF2e1U/bi7hbIAQEjkykxljSoG8AgbywHvlVVzL9Y5tIZMRqDwIm31jgPA==",
    ),
    "spessasynth": Package(
        "spessasynth_core",
        "4.3.22",
        "qP6NkcZLmTLIs9fCUh2IhZRkd3Junwu8ppD4K0l/0R+Lo4P48d4Rbe8YQ8RlEYyRKFz8HcPM75sXYVQLAb7k4A==",
        entry="dist/index.js",
    ),
    # SpessaSynth asks for the latest version, whichever that may be.
    "stb-vorbis": Package(
        "stb-vorbis",
        "0.0.6",
        "CyvjJEGROIdnuZknwFvdOfMIO1ssUxO2OawsXCR3IlbJ8z2IMBjDe8FDxFJqBfLgf1ZOdqvoHAYx3Xk8q9rbbg==",
    ),
    "v86": Package(
        "v86",
        "0.5.462",
        "aKPX7DdzqAKFRv2omDkqSju0uEzlOxzo+II82J5UT7+tZNsboA6kyaNq9NKAnxvo9hzpJ8dQj7vcvcz0J7I2QA==",
        left_out=r"debug|\.(js|ts)$",
    ),
    "x_ite": Package(
        "x_ite",
        "15.0.1",
        "GZpiUoiFMnHg8y5E96k5Y7p7tGG1AzgqfVVI9eV4f1Zdl2Z7GiuZH6lt0Zqspd4l2R960HfqH+xxgv5hMPfXcg==",
        # Of its libraries, worlds need those for fonts and for tangents.
        left_out=r"\.(map|zip|ts|mjs|xml)$|/lib/(?!woff2|mikk)|(?<!\.min)(?<!_decoder)\.js$|Rigid",
    ),
}
# The build in WebAssembly, so that one checksum serves every kind of processor. It is not shipped.
ESBUILD = Package(
    "esbuild-wasm",
    "0.28.2",
    "GccVwhv3mmOUVQHCQm2Ox/rby8n/EqUwvZxE6Pjfikrq/lWw9g9WX/u9EykWnpot3Ko6j426DgQdea2xWKIAQA==",
)


class FetchError(RuntimeError):
    pass


def vendor_folder(name: str) -> Path:
    """Where the package's files are. The folder exists only once they are all there."""
    return VENDOR / f"{name}-{PACKAGES[name].version}"


def fetch_missing() -> None:
    missing = [name for name in PACKAGES if not vendor_folder(name).is_dir()]
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda name: fetch(PACKAGES[name], vendor_folder(name)), missing))
    entries = {
        vendor_folder(name) / package.entry: vendor_folder(name) / BUNDLE_NAME
        for name, package in PACKAGES.items()
        if package.entry and not (vendor_folder(name) / BUNDLE_NAME).exists()
    }
    for target, script in zip(entries.values(), bundle(*entries), strict=True):
        target.with_suffix(".part").write_bytes(script)
        target.with_suffix(".part").replace(target)


def bundle(*entries: Path) -> list[bytes]:
    """Each module with all that it imports. Fetches esbuild the first time."""
    tool = VENDOR / f"esbuild-{ESBUILD.version}"
    if entries and not tool.is_dir():
        fetch(ESBUILD, tool)
    aliases = [f"--alias:{each.name}={vendor_folder(name)}" for name, each in PACKAGES.items()]
    command = ["node", str(tool / "bin" / "esbuild"), "--bundle", "--format=esm", "--minify"]
    return [_run([*command, *aliases, str(entry)], "esbuild", str(VENDOR)) for entry in entries]


def _run(command: list[str], what: str, folder: str) -> bytes:
    try:
        done = subprocess.run(command, cwd=folder, capture_output=True, timeout=FETCH_SECONDS)
    except (OSError, subprocess.TimeoutExpired) as error:
        raise FetchError(f"`{what}` failed. Run it by hand to see why.") from error
    if done.returncode:
        raise FetchError(f"`{what}` failed: {done.stderr.decode(errors='replace').strip()[:500]}")
    return done.stdout


def fetch(package: Package, target: Path) -> None:
    wanted = f"{package.name}@{package.version}"
    if not shutil.which("npm"):
        raise FetchError(f"npm is needed to fetch {wanted}. Install npm, then try again.")
    VENDOR.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=VENDOR) as scratch:
        command = ["npm", "pack", "--ignore-scripts", "--loglevel=error", wanted]
        _run(command, f"npm pack {wanted}", scratch)
        tarball = next(Path(scratch).glob("*.tgz"))
        digest = base64.b64encode(hashlib.sha512(tarball.read_bytes()).digest()).decode()
        if digest != package.sha512:
            raise FetchError(f"{wanted} differs from the pinned checksum. Check your npm registry.")
        with tarfile.open(tarball) as archive:
            # The checksum vouches for the member names.
            archive.extraction_filter = getattr(tarfile, "data_filter", None)
            kept = [each for each in archive if not re.search(package.left_out, each.name)]
            archive.extractall(scratch, kept)
        (Path(scratch) / "package").rename(target)


if __name__ == "__main__":
    fetch_missing()
