"""A toy Acme to try the protocol on: `python server.py [PORT]`.

Its socket leaves out every fifth trade, which tickbus notices and fetches from `/trades`.
"""

import asyncio
import itertools
import sys
import time

from aiohttp import web

MARKET = {"market": "btc_usdt", "base": "btc", "quote": "usdt", "tick": "0.10"}


class Venue:
    def __init__(self, pause=0.5):
        self.pause = pause
        self.trades = []
        self.book = {"seq": 0, "bids": [["63999.90", "1.0"]], "asks": [["64000.10", "2.0"]]}
        self.listeners = {"trades": set(), "depth": set()}

    def application(self):
        application = web.Application()
        application.add_routes([web.get("/stream", self.stream), web.get("/{name}", self.rest)])
        application.cleanup_ctx.append(self.trading)
        return application

    async def rest(self, request):
        latest = self.trades[-int(request.query.get("limit", 100)) :]
        body = {"markets": [MARKET], "depth": self.book, "trades": latest}.get(request.match_info["name"])
        return web.json_response(body, status=404 if body is None else 200)

    async def stream(self, request):
        socket = web.WebSocketResponse()
        await socket.prepare(request)
        async for frame in socket:
            match frame.json():
                case {"op": "ping"}:
                    await socket.send_json({"event": "pong"})
                case {"op": "subscribe", "market": "btc_usdt", "topic": topic} as asked:
                    await socket.send_json(asked | {"event": "subscribed"})
                    if topic == "depth":
                        await socket.send_json({"event": "depth", "market": "btc_usdt", "data": self.book})
                    self.listeners[topic].add(socket)
                case {"op": "unsubscribe", "topic": topic}:
                    self.listeners[topic].discard(socket)
                    await socket.send_json({"event": "unsubscribed"})
                case asked:
                    await socket.send_json(asked | {"event": "refused", "reason": "no such market"})
        return socket

    async def trading(self, _):
        task = asyncio.create_task(self.trade())
        yield
        task.cancel()

    async def trade(self):
        for number in itertools.count(1):
            await asyncio.sleep(self.pause)
            fields = {"price": "63999.90", "size": "0.010", "taker": "sell"}
            self.trades.append({"id": number, "time": time.time_ns() // 10**6, **fields})
            if number % 5:
                await self.push("trades", self.trades[-1:])
            self.book |= {"seq": number, "bids": [["63999.90", f"{number % 9 + 1}.0"]]}
            await self.push("depth", self.book | {"after": number - 1, "asks": []})

    async def push(self, topic, data):
        message = {"event": topic, "market": "btc_usdt", "data": data}
        sends = [socket.send_json(message) for socket in self.listeners[topic] if not socket.closed]
        await asyncio.gather(*sends, return_exceptions=True)


if __name__ == "__main__":
    web.run_app(Venue().application(), host="127.0.0.1", port=int(sys.argv[1]) if sys.argv[1:] else 9100)
