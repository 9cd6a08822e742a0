"""A client that knows nothing of tickbus."""

import asyncio
import gzip
import json
from contextlib import AsyncExitStack, asynccontextmanager
from decimal import Decimal

import aiohttp
from websockets.asyncio.client import connect

from tickbus.simulator.server import Simulator

BTC, ETH = "BTC-USDT", "ETH-USDT"


def parse(frame):
    text = gzip.decompress(frame).decode() if isinstance(frame, bytes) else frame
    return json.loads(text, parse_float=Decimal) if text[:1] in "[{" else text


def decimals(levels):
    return [(Decimal(level[0]), Decimal(level[1])) for level in levels]


class Socket:
    def __init__(self, connection):
        self.connection = connection

    async def frames(self):
        """All that the venue has sent so far. It writes in order, so its pong marks the end."""
        await (await self.connection.ping())
        frames = []
        while True:
            try:
                async with asyncio.timeout(0):
                    frames.append(await self.connection.recv())
            except TimeoutError:
                return frames

    async def drain(self):
        return [parse(frame) for frame in await self.frames()]

    async def send(self, message):
        await self.connection.send(message if isinstance(message, str) else json.dumps(message))

    async def ask(self, message):
        await self.send(message)
        return await self.drain()

    async def next(self):
        return parse(await self.connection.recv())

    async def closed(self):
        await self.connection.wait_closed()
        return self.connection.close_code


class Raw:
    def __init__(self, sim, stack, http):
        self.sim, self.http, self._stack = sim, http, stack

    def __getattr__(self, name):
        return getattr(self.sim, name)

    async def socket(self, path, **options):
        options = {"max_queue": None, "max_size": None, "proxy": None, "close_timeout": 0.1, **options}
        return Socket(await self._stack.enter_async_context(connect(self.sim.ws_url + path, **options)))

    async def response(self, path, **query):
        async with self.http.get(self.sim.rest_url + path, params=query) as response:
            await response.read()
            return response

    async def get(self, path, **query):
        return parse(await (await self.response(path, **query)).text())

    async def post(self, path, **body):
        async with self.http.post(self.sim.rest_url + path, json=body) as response:
            return response.status, await response.json()


@asynccontextmanager
async def client_of(server):
    async with server, aiohttp.ClientSession() as http, AsyncExitStack() as stack:
        yield Raw(server, stack, http)


def still(venue, **options):
    """A venue on which nothing happens, and no time passes, but by hand."""
    sim = Simulator(venue, **{"trades_per_second": 0, "history": 60, **options})
    sim.market.clock.freeze()
    sim.market.next_candle()
    return client_of(sim)


class Replica:
    """A book kept from deltas."""

    def __init__(self, depth=None):
        self.bids, self.asks, self.depth = {}, {}, depth

    def apply(self, bids, asks):
        for side, levels in ((self.bids, bids), (self.asks, asks)):
            side.update(decimals(levels))
            kept = sorted((p for p in side if side[p]), reverse=side is self.bids)[: self.depth]
            for price in side.keys() - set(kept):
                del side[price]

    @property
    def levels(self):
        return sorted(self.bids.items(), reverse=True), sorted(self.asks.items())
