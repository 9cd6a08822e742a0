"""A private PostgreSQL, run from the installed programs."""

import os
import shutil
import signal
import subprocess
import tempfile
import time
from glob import glob
from pathlib import Path
from uuid import uuid4

import asyncpg

from tickbus.bus.local.node import free_ports
from tickbus.bus.local.packages import install

PASSWORD = "journal-password"
_FOLDERS = "/usr/lib/postgresql/*/bin", "/usr/pgsql-*/bin", "/opt/homebrew/opt/postgresql*/bin"
_PACKAGES = {"apt-get": "postgresql", "dnf": "postgresql-server", "brew": "postgresql@17"}


def _find_programs():
    folders = [
        *os.get_exec_path(),
        *(folder for pattern in _FOLDERS for folder in sorted(glob(pattern))[::-1]),
    ]
    found = shutil.which("initdb", path=os.pathsep.join(folders))
    return found and Path(found).resolve().parent


class Postgres:
    """Listens on a free loopback port, with files of its own."""

    def __enter__(self):
        if not _find_programs():
            install("PostgreSQL", _PACKAGES)
        self._programs, [self.port] = _find_programs(), free_ports(1)
        self._home = Path(tempfile.mkdtemp(prefix="tickbus-postgres-"))
        self._options = {"cwd": self._home, "stdin": subprocess.DEVNULL}
        self._server = None
        try:
            (self._home / "password").write_text(PASSWORD)
            if os.geteuid() == 0:  # as whom PostgreSQL refuses to run
                self._options["user"] = "nobody"
                for path in self._home, self._home / "password":
                    shutil.chown(path, "nobody")
            flags = "-D data -U tickbus --pwfile password -A scram-sha-256 -E UTF8 --no-locale --no-sync"
            made = subprocess.run(
                [self._programs / "initdb", *flags.split()], capture_output=True, **self._options
            )
            assert made.returncode == 0, made.stderr.decode()
            self._start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        if self._server:
            self._server.send_signal(signal.SIGQUIT)
            self._server.wait()
        shutil.rmtree(self._home, ignore_errors=True)

    async def new_url(self):
        """An empty schema, which is far cheaper than a database."""
        url, schema = f"postgresql://tickbus:{PASSWORD}@127.0.0.1:{self.port}/postgres", f"s{uuid4().hex}"
        connection = await asyncpg.connect(url)
        await connection.execute(f"CREATE SCHEMA {schema}")
        await connection.close()
        return f"{url}?search_path={schema}"

    def _start(self):
        command = [
            self._programs / "postgres",
            "-D",
            "data",
            "-h",
            "127.0.0.1",
            "-p",
            str(self.port),
            "-k",
            "",
        ]
        with (self._home / "output").open("ab") as output:
            self._server = subprocess.Popen(command, stdout=output, stderr=output, **self._options)
        deadline = time.monotonic() + 120
        while "ready to accept connections" not in (said := (self._home / "output").read_text()):
            assert self._server.poll() is None and time.monotonic() < deadline, said
            time.sleep(0.05)
