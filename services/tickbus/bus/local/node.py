"""A private RabbitMQ node, run from an installed rabbitmq-server as the calling user."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Self

from tickbus.errors import TickbusError

# Debian's and Red Hat's wrapper on PATH insists on the rabbitmq user; the script behind it does not.
_SCRIPT_FOLDERS = ("/usr/lib/rabbitmq/bin", "/opt/homebrew/sbin", "/usr/local/sbin")
_START_TIMEOUT = 120
_NO_BUSY_WAIT = "+sbwt none +sbwtdcpu none +sbwtdio none"
_LOOPBACK_ONLY = "-kernel inet_dist_use_interface {127,0,0,1}"


def find_server() -> Path | None:
    found = shutil.which("rabbitmq-server", path=os.pathsep.join([*_SCRIPT_FOLDERS, *os.get_exec_path()]))
    return Path(found) if found else None


def free_ports(count: int) -> list[int]:
    with ExitStack() as stack:
        return [
            stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in range(count)
        ]


class Node:
    """Listens on free loopback ports, with its own files and port mapper. `config` joins rabbitmq.conf."""

    def __init__(self, server: Path, config: str = "") -> None:
        self.port, dist_port, epmd_port = free_ports(3)
        self.url = f"amqp://guest:guest@127.0.0.1:{self.port}/"
        self._server = server
        self._home = home = Path(tempfile.mkdtemp(prefix="tickbus-rabbitmq-"))
        self._broker: subprocess.Popen[bytes] | None = None
        self._epmd: subprocess.Popen[bytes] | None = None
        (home / "rabbitmq.conf").write_text(f"listeners.tcp.default = 127.0.0.1:{self.port}\n{config}\n")
        (home / "plugins").write_text("[].\n")
        (home / "env.conf").touch()
        self._env = {key: value for key, value in os.environ.items() if not key.startswith("RABBITMQ_")} | {
            "HOME": str(home),
            "ERL_EPMD_ADDRESS": "127.0.0.1",
            "ERL_EPMD_PORT": str(epmd_port),
            "ERL_CRASH_DUMP_SECONDS": "0",
            "RABBITMQ_NODENAME": f"tickbus{self.port}@localhost",
            "RABBITMQ_DIST_PORT": str(dist_port),
            "RABBITMQ_CONF_ENV_FILE": str(home / "env.conf"),
            "RABBITMQ_CONFIG_FILE": str(home / "rabbitmq.conf"),
            "RABBITMQ_ADVANCED_CONFIG_FILE": str(home / "advanced.config"),
            "RABBITMQ_ENABLED_PLUGINS_FILE": str(home / "plugins"),
            "RABBITMQ_MNESIA_BASE": str(home / "data"),
            "RABBITMQ_LOG_BASE": str(home / "log"),
            "RABBITMQ_CTL_ERL_ARGS": _NO_BUSY_WAIT,
            "RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS": f"{_NO_BUSY_WAIT} {_LOOPBACK_ONLY}",
        }

    def __enter__(self) -> Self:
        try:
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()
        _kill(self._epmd)
        shutil.rmtree(self._home, ignore_errors=True)

    @property
    def running(self) -> bool:
        return self._broker is not None and self._broker.poll() is None

    def start(self) -> None:
        """Start, on the same port and data as before, and wait until it accepts connections."""
        if self._epmd is None:
            # Left to itself, Erlang starts a port mapper that outlives the node.
            self._epmd = self._spawn(shutil.which("epmd") or self._erlang_tool("epmd"))
        self._broker = self._spawn(str(self._server))
        deadline = time.monotonic() + _START_TIMEOUT
        while self.running and time.monotonic() < deadline:
            with suppress(OSError), socket.create_connection(("127.0.0.1", self.port), timeout=1):
                return
            time.sleep(0.1)
        output = (self._home / "output").read_text(errors="replace")
        raise TickbusError(f"a private RabbitMQ node did not start:\n{output[-2000:]}")

    def stop(self) -> None:
        """Shut down cleanly."""
        if self._broker and self.running:
            self._broker.terminate()
            with suppress(subprocess.TimeoutExpired):
                self._broker.wait(60)
        self.kill()

    def kill(self) -> None:
        _kill(self._broker)
        self._broker = None

    def control(self, *arguments: str) -> str:
        """Run rabbitmqctl against this node."""
        command = [str(self._server.with_name("rabbitmqctl")), "--quiet", *arguments]
        done = subprocess.run(command, env=self._env, capture_output=True, text=True, timeout=120)
        if done.returncode:
            raise TickbusError(f"rabbitmqctl {arguments[0]} failed: {done.stderr or done.stdout}")
        return done.stdout

    def _spawn(self, program: str) -> "subprocess.Popen[bytes]":
        with (self._home / "output").open("ab") as output:
            return subprocess.Popen(
                [program],
                env=self._env,
                cwd=self._home,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )

    def _erlang_tool(self, name: str) -> str:
        """Homebrew keeps RabbitMQ's Erlang off PATH."""
        for found in self._server.parent.parent.glob(f"opt/erlang*/bin/{name}"):
            return str(found)
        raise TickbusError(f"found {self._server} but not Erlang's {name}; put Erlang's bin folder on PATH")


def _kill(process: "subprocess.Popen[bytes] | None") -> None:
    if process:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
