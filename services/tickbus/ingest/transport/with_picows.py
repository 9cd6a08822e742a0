"""A socket from picows, which hands over each frame straight from the event loop's read."""

import logging
from collections.abc import Callable

from picows import (
    WSCloseCode,
    WSError,
    WSFrame,
    WSInvalidStatusError,
    WSListener,
    WSMsgType,
    WSProtocolError,
    WSTransport,
    ws_connect,
)

from tickbus.ingest.transport.socket import PING_SECONDS, USER_AGENT, Closed, Declined, Socket, TooBig
from tickbus.venues.values import MAX_FRAME_BYTES

_TEXT, _BINARY = WSMsgType.TEXT, WSMsgType.BINARY
_SILENT = logging.Logger("picows", logging.CRITICAL)  # whatever it would log comes to us as Closed


async def open_socket(url: str) -> Socket:
    socket = _Socket()
    try:
        socket.transport, _ = await ws_connect(
            lambda: socket,
            url,
            websocket_handshake_timeout=None,
            logger_name=_SILENT,
            enable_auto_ping=True,
            auto_ping_idle_timeout=PING_SECONDS,
            auto_ping_reply_timeout=PING_SECONDS,
            max_frame_size=MAX_FRAME_BYTES,
            extra_headers={"User-Agent": USER_AGENT},
            max_redirects=0,
            use_aiofastnet=False,
        )
    except WSError as error:
        if isinstance(error, WSInvalidStatusError) and error.response:
            raise Declined(int(error.response.status), error.response.headers.get("Retry-After")) from None
        raise ConnectionError(str(error)) from None
    return socket


class _Socket(WSListener):
    transport: WSTransport

    def __init__(self) -> None:
        self._early: list[bytes] = []
        self._on_frame: Callable[[bytes], None] = self._early.append
        self._fragments = bytearray()
        self._ending: Exception | None = None

    async def send(self, text: str) -> None:
        self.transport.send(_TEXT, text.encode())

    async def read(self, on_frame: Callable[[bytes], None]) -> None:
        try:
            self._on_frame = on_frame
            while self._early:
                on_frame(self._early.pop(0))
            await self.transport.wait_disconnected()
        except WSProtocolError as error:
            too_big = error.code == WSCloseCode.MESSAGE_TOO_BIG
            raise TooBig() if too_big else Closed(f"the venue broke the protocol: {error}") from None
        finally:
            self._on_frame = lambda _: None
        raise self._ending or Closed("the connection dropped")

    def abort(self) -> None:
        self.transport.disconnect(graceful=False)

    def on_ws_frame(self, transport: WSTransport, frame: WSFrame) -> None:
        kind = frame.msg_type
        try:
            if frame.fin and (kind is _TEXT or kind is _BINARY):
                self._on_frame(frame.get_payload_as_bytes())
            else:
                self._on_rare_frame(frame)
        except Exception as error:  # left to picows, the frames behind this one would still be passed on
            self._ending, self._on_frame = self._ending or error, lambda _: None
            transport.disconnect(graceful=False)

    def _on_rare_frame(self, frame: WSFrame) -> None:
        if frame.msg_type == WSMsgType.CLOSE:
            raise Closed(f"the connection closed: {frame.get_close_code()} {frame.get_close_message()!r}")
        if frame.msg_type != WSMsgType.PONG:
            if len(self._fragments) + frame.payload_size > MAX_FRAME_BYTES:
                raise TooBig()
            self._fragments += frame.get_payload_as_bytes()
            if frame.fin:
                message, self._fragments = bytes(self._fragments), bytearray()
                self._on_frame(message)
