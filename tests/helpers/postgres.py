"""A real PostgreSQL server, from Debian's package, on a Unix socket of its own or on loopback."""

import contextlib
import itertools
import os
import shutil
import signal
import socket
import subprocess
import tempfile
from pathlib import Path

import psycopg

from tests.helpers.common import leave_out_if_fast, require, wait_for

PASSWORD = "tide-pool-7f3a"


class Postgres:
    def __init__(self, folder, port=None):
        programs = sorted(Path("/usr/lib/postgresql").glob("*/bin"))
        require(programs, "PostgreSQL is missing; see tests/packages.txt.")
        self.folder, self._programs, self._numbers = folder, programs[-1], itertools.count()
        self._port = port
        self._prefix, self.process = ["setpriv", "--pdeathsig", "QUIT"], None
        (folder / "password").write_text(PASSWORD)
        if os.geteuid() == 0:
            shutil.chown(folder, "nobody")
            self._prefix += ["--reuid", "nobody", "--regid", "nogroup", "--clear-groups"]
        # A language's sorting, as most servers have, and unlike SQLite's.
        options = "-U gateway -A scram-sha-256 --pwfile password -E UTF8 --no-sync --locale C.UTF-8"
        sorting = ("--locale-provider=icu", "--icu-locale=en")
        command = [*self._prefix, self._programs / "initdb", *options.split(), *sorting, "data"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True, timeout=120)

    def start(self):
        options = ("-D", "data", "-k", self.folder, "-F")
        options += ("-h", "127.0.0.1", "-p", str(self._port)) if self._port else ("-h", "")
        with (self.folder / "log").open("a") as log:
            self.process = subprocess.Popen(
                [*self._prefix, self._programs / "postgres", *options], cwd=self.folder, stderr=log
            )
        wait_for(self._answers)

    def _answers(self):
        assert self.process.poll() is None, (self.folder / "log").read_text()
        with contextlib.suppress(psycopg.OperationalError):
            return self.ask("SELECT 1")

    def stop(self):
        if self.process:
            self.process.send_signal(signal.SIGINT)
            self.process.wait(60)

    def url(self, name):
        if self._port:
            return f"postgresql://gateway:{PASSWORD}@127.0.0.1:{self._port}/{name}"
        return f"postgresql://gateway:{PASSWORD}@/{name}?host={self.folder}"

    def ask(self, statement):
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else None

    def new_database(self, options=""):
        name = f"catalogue{next(self._numbers)}"
        self.ask(f"CREATE DATABASE {name} {options}")
        return self.url(name)


@contextlib.contextmanager
def running_postgres(*, on_loopback=False):
    leave_out_if_fast()
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1] if on_loopback else None
    with tempfile.TemporaryDirectory(prefix="postgres-", dir="/tmp") as folder:
        server = Postgres(Path(folder), port)
        try:
            server.start()
            yield server
        finally:
            server.stop()
