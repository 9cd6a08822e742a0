"""Getting a real RabbitMQ on this machine, for the demo and the tests."""

import os
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

from tickbus.bus.local.node import Node, find_server
from tickbus.bus.local.packages import install
from tickbus.errors import TickbusError

IMAGE = "rabbitmq:4.1"


@contextmanager
def local_broker() -> Iterator[str]:
    """Yield the URL of TICKBUS_BUS__URL, a private node, a container, or a newly installed node."""
    if url := os.environ.get("TICKBUS_BUS__URL"):
        yield url
    elif find_server() is None and _docker_answers():
        with _container() as url:
            yield url
    else:
        with Node(installed_server()) as node:
            yield node.url


def installed_server() -> Path:
    """Find rabbitmq-server, installing it if need be."""
    if find_server() is None:
        install("RabbitMQ", {"apt-get": "rabbitmq-server", "dnf": "rabbitmq-server", "brew": "rabbitmq"})
    if server := find_server():
        return server
    raise TickbusError("rabbitmq-server is not on PATH; install it, or set TICKBUS_BUS__URL")


def _docker_answers() -> bool:
    if not (find_spec("testcontainers") and shutil.which("docker")):
        return False
    try:
        return subprocess.run(["docker", "info"], capture_output=True, timeout=15).returncode == 0
    except subprocess.TimeoutExpired:
        return False


@contextmanager
def _container() -> Iterator[str]:
    from testcontainers.core.container import DockerContainer
    from testcontainers.core.wait_strategies import LogMessageWaitStrategy

    container = DockerContainer(IMAGE).with_exposed_ports(5672)
    with container.waiting_for(LogMessageWaitStrategy("Server startup complete")):
        yield f"amqp://guest:guest@{container.get_container_host_ip()}:{container.get_exposed_port(5672)}/"
