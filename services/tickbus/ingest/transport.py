"""A WebSocket, as a link needs it."""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import ConnectionClosed, InvalidStatus, WebSocketException
from websockets.frames import CloseCode

from tickbus import __version__
from tickbus.venues.values import MAX_FRAME_BYTES


class Closed(Exception):
    """The connection ended, or never opened."""


class TooBig(Closed):
    def __init__(self) -> None:
        super().__init__(f"a frame is past the limit of {MAX_FRAME_BYTES} bytes")


class Declined(Closed):
    """The server answered the handshake with an HTTP error."""

    def __init__(self, status: int, retry_after: str | None) -> None:
        super().__init__(f"the venue answered HTTP {status}")
        self.status, self.retry_after = status, retry_after


class Socket:
    def __init__(self, connection: ClientConnection) -> None:
        self._connection = connection

    async def send(self, text: str) -> None:
        try:
            await self._connection.send(text)
        except ConnectionClosed as error:
            raise _closed(error) from None

    async def read(self, on_frame: Callable[[bytes], None]) -> None:
        """Pass on every message until the connection ends, then raise Closed."""
        receive = self._connection.recv
        try:
            while True:
                on_frame(await receive(decode=False))
        except ConnectionClosed as error:
            raise _closed(error) from None


@asynccontextmanager
async def open_socket(url: str, timeout: float) -> AsyncIterator[Socket]:
    try:
        connection = await connect(
            url,
            proxy=None,
            open_timeout=timeout,
            close_timeout=1,
            max_size=MAX_FRAME_BYTES,
            user_agent_header=f"tickbus/{__version__}",
        )
    except InvalidStatus as error:
        retry_after = next(iter(error.response.headers.get_all("Retry-After")), None)
        raise Declined(error.response.status_code, retry_after) from None
    except (OSError, EOFError, WebSocketException) as error:
        raise Closed(f"cannot connect: {str(error) or 'no answer'}") from None
    try:
        yield Socket(connection)
    finally:
        connection.transport.abort()  # a closing handshake would have to read through all that is unread


def _closed(error: ConnectionClosed) -> Closed:
    if error.sent and error.sent.code == CloseCode.MESSAGE_TOO_BIG and not error.rcvd_then_sent:
        return TooBig()
    frame = error.rcvd or error.sent
    return Closed(f"the connection closed: {frame}" if frame else "the connection dropped")
