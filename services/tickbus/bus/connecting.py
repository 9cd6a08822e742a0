"""Reaching one node of the broker, and reaching one again whenever the connection fails."""

import asyncio
import ssl
import time
from collections.abc import AsyncIterator, Callable, Coroutine
from contextlib import asynccontextmanager
from typing import Any

import aio_pika
import structlog
from yarl import URL

from tickbus.bus.connection import Connection
from tickbus.bus.errors import BusError
from tickbus.errors import UsageError
from tickbus.runtime.backoff import backoff
from tickbus.runtime.tasks import race
from tickbus.settings import BusSettings

log = structlog.get_logger()

RECONNECT_MIN, RECONNECT_MAX = 0.1, 2.0


@asynccontextmanager
async def connect(settings: BusSettings, name: str = "tickbus") -> AsyncIterator[Connection]:
    """Connect to the first node that answers. `name` shows in the broker's list of connections."""
    failure = BusError("bus.url is empty")
    for node in settings.nodes():
        url = URL(node).update_query({"heartbeat": settings.heartbeat, "name": name, **URL(node).query})
        context = _tls(settings) if url.scheme == "amqps" else None
        connection = Connection(aio_pika.Connection(url, ssl_context=context), settings)
        try:
            await connection.open()
        except BusError as error:
            failure = error
            continue
        try:
            yield connection
        finally:
            await connection.close()
        return
    raise failure


async def stay_connected(
    settings: BusSettings,
    name: str,
    session: Callable[[Connection], Coroutine[Any, Any, None]],
    on_lost: Callable[[BusError], None] = lambda _: None,
) -> None:
    """Run `session` until it returns, from the start on a new connection after each BusError."""
    delays = backoff(RECONNECT_MIN, RECONNECT_MAX)
    last_failure = None
    while True:
        connected_at = None
        try:
            async with connect(settings, name) as connection:
                log.info("broker connected", address=connection.address)
                connected_at, last_failure = time.monotonic(), None
                return await race(session(connection), connection.until_lost())
        except BusError as error:
            on_lost(error)
            if str(error) != last_failure:
                log.warning("broker unavailable", reason=(last_failure := str(error)))
        if connected_at and time.monotonic() - connected_at > RECONNECT_MAX:
            delays = backoff(RECONNECT_MIN, RECONNECT_MAX)
        await asyncio.sleep(next(delays))


def _tls(settings: BusSettings) -> ssl.SSLContext:
    key = "ca_file"
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
        if settings.cert_file:
            key = "cert_file"
            context.load_cert_chain(settings.cert_file, settings.key_file)
    except OSError as error:
        raise UsageError(f"bus.{key}: cannot load it: {error.strerror}") from None
    return context
