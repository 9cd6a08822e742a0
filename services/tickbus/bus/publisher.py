"""Pipelined publishing with confirms, in order and at least once."""

import asyncio
from collections import deque
from collections.abc import Callable, Sequence
from typing import Protocol

import structlog

from tickbus.bus.connection import Connection
from tickbus.bus.errors import BusError
from tickbus.bus.message import Message
from tickbus.runtime.backoff import backoff
from tickbus.runtime.tasks import race

log = structlog.get_logger()

PARCEL = 1024
"""The most events in one write."""
WINDOW = 8192
"""No more is written while this many events await their confirms."""


class Source(Protocol):
    """Holds messages until they are confirmed. They leave in parcels, and are confirmed in that order."""

    ready: asyncio.Event
    """Set when there may be something to take."""

    def take(self, most: int) -> list[Message]: ...

    def confirm(self) -> None:
        """The oldest parcel is safe with the broker."""

    def rewind(self) -> None:
        """Every unconfirmed parcel is to be taken again."""


class Confirms:
    """Turns confirms, which come in any order, into the tag through which all is acked."""

    def __init__(self) -> None:
        self.through = 0
        self._ahead: set[int] = set()

    def ack(self, tag: int, multiple: bool) -> None:
        if not multiple:
            self._ahead.add(tag)
        elif tag > self.through:
            self.through = tag
            self._ahead = {later for later in self._ahead if later > tag}
        while self.through + 1 in self._ahead:
            self.through += 1
            self._ahead.remove(self.through)


class Publisher:
    """Moves a source's messages over one connection. `pack` turns a parcel into what goes on the wire."""

    def __init__(self, source: Source, pack: Callable[[list[Message]], Sequence[Message]] = list) -> None:
        self._source = source
        self._pack = pack
        self._parcels: deque[tuple[int, int]] = deque()  # each one's last tag, and its number of events
        self._in_flight = 0
        self._confirms = Confirms()
        self._written = self._abandoned = self._answers = 0
        self._nacked = False

    async def run(self, connection: Connection) -> None:
        """Publish until cancelled. On BusError, what was not confirmed is back in the source."""
        wire, closed = await connection.wire(self._on_confirm)

        async def write() -> None:
            delays = backoff(0.05, 2)
            while True:
                if self._nacked:
                    log.warning("the broker refused a message; sending it again")
                    await asyncio.sleep(next(delays))
                    self._go_back()
                elif self._in_flight < WINDOW and (parcel := self._source.take(PARCEL)):
                    messages = self._pack(parcel)
                    self._written += len(messages)
                    self._parcels.append((self._written, len(parcel)))
                    self._in_flight += len(parcel)
                    wire.write(messages)
                else:
                    if not self._parcels:
                        delays = backoff(0.05, 2)
                    self._source.ready.clear()
                    await self._source.ready.wait()

        async def watch() -> None:
            while not closed.done():
                answers, waiting = self._answers, bool(self._parcels) and not connection.blocked
                await asyncio.wait([closed], timeout=connection.timeout)
                # A blocking broker is alive, as its heartbeats show, and a new connection would block too.
                if waiting and answers == self._answers and not connection.blocked and not closed.done():
                    raise BusError(f"broker: no confirm in {connection.timeout:g} s")
            why = None if closed.cancelled() else closed.exception()
            raise BusError(f"broker: the publishing channel closed: {why!r}")

        try:
            await race(write(), watch())
        finally:
            self._go_back()

    def _on_confirm(self, tag: int, multiple: bool, ack: bool) -> None:
        self._answers += 1
        if self._nacked or tag <= self._abandoned:
            return  # it is about a parcel that is sent again anyway
        if not ack:
            self._nacked = True
            self._source.ready.set()
            return
        self._confirms.ack(tag, multiple)
        while self._parcels and self._parcels[0][0] <= self._confirms.through:
            if self._in_flight >= WINDOW:
                self._source.ready.set()
            self._in_flight -= self._parcels.popleft()[1]
            self._source.confirm()

    def _go_back(self) -> None:
        """Start again from the oldest unconfirmed parcel, so that a queue gets what it missed in order."""
        self._source.rewind()
        self._parcels.clear()
        self._in_flight, self._nacked, self._abandoned = 0, False, self._written
        self._confirms.ack(self._written, multiple=True)
