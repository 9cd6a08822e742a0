"""A TCP link on loopback that a test can cut or black-hole."""

import asyncio
from contextlib import suppress

from yarl import URL


class Proxy:
    """`async with Proxy(url) as proxy`, then connect to `proxy.url`."""

    def __init__(self, target):
        self.target = URL(target)
        self.bytes_per_second = None
        """Slows what the client sends."""
        self._flowing = asyncio.Event()
        self._flowing.set()
        self._refusing = False
        self._writers = set()

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._serve, "127.0.0.1", 0)
        port = self._server.sockets[0].getsockname()[1]
        self.url = str(self.target.with_host("127.0.0.1").with_port(port))
        return self

    async def __aexit__(self, *_):
        self._server.close()
        self.cut()
        self._flowing.set()

    def black_hole(self):
        """Pass nothing either way, not even a close."""
        self._flowing.clear()

    def cut(self, *, refuse=False):
        """Reset every connection and, with `refuse`, new ones too until `restore`."""
        self._refusing = refuse
        for writer in list(self._writers):
            writer.transport.abort()

    def restore(self):
        self._refusing = False
        self._flowing.set()

    async def _serve(self, reader, writer):
        pair = [writer]
        self._writers.add(writer)
        try:
            with suppress(OSError, asyncio.CancelledError):
                if not self._refusing:
                    far_reader, far_writer = await asyncio.open_connection(
                        self.target.host, self.target.port or 5672
                    )
                    pair.append(far_writer)
                    self._writers.add(far_writer)
                    await asyncio.gather(
                        self._pump(reader, far_writer, True), self._pump(far_reader, writer, False)
                    )
        finally:
            for end in pair:
                self._writers.discard(end)
                end.close()

    async def _pump(self, reader, writer, outbound):
        with suppress(OSError):
            while data := await reader.read(16384):
                await self._flowing.wait()
                if writer.is_closing():
                    break
                writer.write(data)
                await writer.drain()
                if outbound and self.bytes_per_second:
                    await asyncio.sleep(len(data) / self.bytes_per_second)
        await self._flowing.wait()
        writer.close()
