"""A Binance on loopback that costs next to nothing: its frames are ready before they are needed."""

import asyncio
import ssl
import struct
from collections import defaultdict
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from itertools import islice
from pathlib import Path

import orjson
import trustme
from aiohttp import web

from benchmarks.traffic import Traffic


def ws_frame(text: bytes) -> bytes:
    return (b"\x81%c" % len(text) if len(text) < 126 else struct.pack(">BBH", 0x81, 126, len(text))) + text


class Venue:
    """It speaks TLS, as a real one does, and declines compression. It serves one client."""

    ws_url: str
    rest_url: str
    ca_file: Path

    def __init__(self, traffic: Traffic) -> None:
        self.traffic = traffic
        self.sockets: dict[str, asyncio.Transport] = {}
        """By stream name."""
        self._frames = traffic.frames()
        self._streams = {frame["stream"] for frame in traffic.loop}

    def subscribed(self) -> bool:
        return self._streams <= self.sockets.keys()

    def load(self, count: int) -> Callable[[], None]:
        """Make the next frames. The function returned sends them all at once."""
        waves = defaultdict(list)
        for stream, text in islice(self._frames, count):
            waves[self.sockets[stream]].append(ws_frame(text))
        ready = {socket: b"".join(frames) for socket, frames in waves.items()}

        def fire() -> None:
            for socket, data in ready.items():
                socket.write(data)

        return fire

    async def serve(self, request: web.Request) -> web.StreamResponse:
        if request.path.endswith("/exchangeInfo"):
            return web.Response(body=orjson.dumps(self.traffic.listing))
        if request.path.endswith("/depth"):
            return web.Response(body=orjson.dumps(self.traffic.books[request.query["symbol"]]))
        socket = web.WebSocketResponse(compress=False)
        await socket.prepare(request)
        self.sockets |= dict.fromkeys(request.query.get("streams", "").split("/"), request.transport)
        async for message in socket:
            call = orjson.loads(message.data)
            await socket.send_json({"result": None, "id": call["id"]})
            self.sockets |= dict.fromkeys(call["params"], request.transport)
        return socket


@asynccontextmanager
async def serving(traffic: Traffic) -> AsyncIterator[Venue]:
    venue, authority, tls = Venue(traffic), trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    runner = web.ServerRunner(web.Server(venue.serve, access_log=None), shutdown_timeout=0.1)
    await runner.setup()
    try:
        await web.TCPSite(runner, "127.0.0.1", 0, ssl_context=tls).start()
        address = f"127.0.0.1:{runner.addresses[0][1]}"
        venue.ws_url, venue.rest_url = f"wss://{address}", f"https://{address}"
        with authority.cert_pem.tempfile() as path:
            venue.ca_file = Path(path)
            yield venue
    finally:
        await runner.cleanup()
