"""Telling operators that a process is there, and how it is doing."""

import asyncio
import os
import socket
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

from tickbus import __version__
from tickbus.bus.connection import Connection
from tickbus.bus.errors import BusError
from tickbus.bus.topology import Exchange
from tickbus.runtime.clock import now_us
from tickbus_contracts.operations import Heartbeat
from tickbus_contracts.routing import process_key

HEARTBEAT_INTERVAL = 2.0


@dataclass(frozen=True)
class Report:
    """The part of a heartbeat that changes."""

    state: str
    problems: list[str] = field(default_factory=list)
    figures: dict[str, float] = field(default_factory=dict)


class Presence:
    """Make one for the life of a process, and run `announce` on each of its connections."""

    def __init__(self, role: str, name: str, report: Callable[[], Report], shard: str | None = None) -> None:
        self._role, self._name, self._shard = role, name, shard
        self._report = report
        self._started_at_us = now_us()

    async def announce(self, connection: Connection) -> None:
        """Send heartbeats until cancelled. A lost one is no reason to drop the connection."""
        await connection.declare(Exchange(connection.exchanges.heartbeats))
        while True:
            with suppress(BusError):
                await self._send(connection, self._report())
            await asyncio.sleep(HEARTBEAT_INTERVAL)

    async def farewell(self, connection: Connection) -> None:
        """Say that this exit is a clean one, if the broker listens within a second."""
        with suppress(BusError, TimeoutError):
            async with asyncio.timeout(1):
                await self._send(connection, Report("stopped"))

    async def _send(self, connection: Connection, report: Report) -> None:
        heartbeat = Heartbeat(
            type="heartbeat.v1",
            role=self._role,
            name=self._name,
            shard=self._shard,
            instance=f"{socket.gethostname()}:{os.getpid()}",
            version=__version__,
            time_us=now_us(),
            started_at_us=self._started_at_us,
            state=report.state,
            problems=report.problems,
            figures=report.figures,
        )
        key, body = process_key(self._role, self._name), heartbeat.model_dump_json().encode()
        await connection.publish(connection.exchanges.heartbeats, key, body, type=heartbeat.type)
