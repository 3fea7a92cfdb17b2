"""A stand-in for npm's registry, on loopback, which the real npm talks to."""

import base64
import contextlib
import hashlib
import io
import json
import shutil
import tarfile
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tests.helpers.common import require


def integrity(data, algorithm="sha512"):
    return f"{algorithm}-{base64.b64encode(hashlib.new(algorithm, data).digest()).decode()}"


def _tarball(name, version, files):
    about = json.dumps({"name": name, "version": version, "main": next(iter(files))}).encode()
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:gz") as archive:
        for path, data in {"package.json": about, **files}.items():
            member = tarfile.TarInfo(f"package/{path}")
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return buffer.getvalue()


@contextlib.contextmanager
def registry(folder, packages):
    """`packages` has files by (name, version). Gives npm's environment, and the paths asked for."""
    require(shutil.which("npm"), "npm is missing.")
    bodies, asked = {}, []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            body = bodies.get(self.path, b"{}")
            self.send_response(200 if self.path in bodies else 404)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        url, versions = f"http://127.0.0.1:{server.server_port}", {}
        for (name, version), files in packages.items():
            path = f"/{name}/-/{name}-{version}.tgz"
            bodies[path] = _tarball(name, version, files)
            dist = {"tarball": url + path, "integrity": integrity(bodies[path])}
            about = {"name": name, "version": version, "dist": dist}
            versions.setdefault(name, {})[version] = about
            listing = {"name": name, "dist-tags": {"latest": version}, "versions": versions[name]}
            bodies[f"/{name}"] = json.dumps(listing).encode()
        settings = {"registry": url, "cache": folder / "npm", "userconfig": folder / "npmrc"}
        settings |= {"update_notifier": "false", "noproxy": "127.0.0.1", "fetch_retries": 0}
        environment = {f"npm_config_{key}": str(value) for key, value in settings.items()}
        # npm reads its variables in either case, so one that is already set must not win.
        environment |= {key.upper(): value for key, value in environment.items()}
        (thread := threading.Thread(target=server.serve_forever, args=(0.02,))).start()
        try:
            yield environment, asked
        finally:
            server.shutdown()
            thread.join()
