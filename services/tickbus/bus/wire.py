"""The fast path: AMQP frames encoded by hand and written in batches on aio-pika's own connection.

aio-pika's `publish` costs about ten times this much CPU a message. This is the only module that touches
aiormq's internals, which is why pyproject.toml bounds its version; tests/bus/test_wire.py tries each
of them against the real broker.
"""

import asyncio
import struct
from collections.abc import Callable, Iterable
from typing import Any, cast

import aio_pika
import aiormq
from aiormq.abc import ChannelFrame
from aiormq.connection import TCPTransportFactory, TLSTransportFactory, TransportFactory
from pamqp.commands import Basic
from yarl import URL

from tickbus.bus.message import Message, Route

_METHOD, _HEADER, _BODY = 1, 2, 3
_END = b"\xce"
_BASIC, _PUBLISH = 60, 40
_CONTENT_TYPE, _DELIVERY_MODE, _MESSAGE_ID, _TYPE = 0x8000, 0x1000, 0x0080, 0x0020
_frame_start = struct.Struct(">BHI").pack
_header_start = struct.Struct(">BHIHHQ").pack


class Socket(TransportFactory):
    """Keeps hold of a connection's socket, since aiormq's close waits long on a peer that has vanished."""

    def __init__(self, connection: aio_pika.Connection) -> None:
        connection.kwargs["transport_factory"] = self
        self._connection = connection
        self._writer: asyncio.StreamWriter | None = None

    async def create(self, url: URL, **kwargs: Any) -> tuple[asyncio.StreamReader, asyncio.StreamWriter]:
        factory = TLSTransportFactory() if url.scheme == "amqps" else TCPTransportFactory()
        reader, self._writer = await factory.create(url, **kwargs)
        return reader, self._writer

    @property
    def blocked(self) -> bool:
        """Whether the broker has stopped reading because of a memory or disk alarm."""
        transport: Any = self._connection.transport
        return bool(transport) and not transport.connection._Connection__connection_unblocked.is_set()

    def abort(self) -> None:
        if self._writer:
            self._writer.transport.abort()


class Wire:
    """A channel in confirm mode that nothing else publishes on. Its messages are tagged 1, 2, 3 ...

    `on_confirm` gets a tag, whether it covers all earlier tags too, and whether it is an ack.
    """

    def __init__(self, channel: aiormq.abc.AbstractChannel, on_confirm: Callable[[int, bool, bool], None]):
        async def confirmed(frame: Basic.Ack | Basic.Nack) -> None:
            on_confirm(frame.delivery_tag, frame.multiple, isinstance(frame, Basic.Ack))

        # This takes the place of aiormq's table, which would cost a future for each message.
        cast(Any, channel)._on_confirm_frame = confirmed
        self._channel = cast(aiormq.Channel, channel)
        self._templates: dict[Route, tuple[bytes, bytes, bytes]] = {}

    async def write(self, messages: Iterable[Message]) -> None:
        number, most, templates = self._channel.number, self._channel.max_content_size, self._templates
        parts: list[bytes] = []
        for route, body, message_id, _ in messages:
            method, before_id, after_id = templates.get(route) or self._template(route)
            properties = b"%b%c%b%b" % (before_id, len(message_id), message_id, after_id)
            size = len(body)
            parts += (
                method,
                _header_start(_HEADER, number, 11 + len(properties), _BASIC, 0, size),
                properties,
            )
            if 0 < size <= most:
                parts += (_frame_start(_BODY, number, size), body, _END)
                continue
            for start in range(0, size, most):
                piece = body[start : start + most]
                parts += (_frame_start(_BODY, number, len(piece)), piece, _END)
        await self._channel.write_queue.put(ChannelFrame(b"".join(parts), should_close=False))

    def _template(self, route: Route) -> tuple[bytes, bytes, bytes]:
        """The publish frame, and the properties before and after the message id, with the frame's end."""
        method = struct.pack(">HHH", _BASIC, _PUBLISH, 0) + _short(route.exchange) + _short(route.key) + b"\0"
        flags = struct.pack(">H", _CONTENT_TYPE | _DELIVERY_MODE | _MESSAGE_ID | _TYPE)
        self._templates[route] = template = (
            _frame_start(_METHOD, self._channel.number, len(method)) + method + _END,
            flags + _short(route.content_type) + (b"\2" if route.persistent else b"\1"),
            _short(route.type) + _END,
        )
        return template


def _short(text: str) -> bytes:
    data = text.encode()
    return bytes([len(data)]) + data
