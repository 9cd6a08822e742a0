"""ccxt's WebSocket client, with a loop that watches each channel."""

import asyncio
import os
from collections.abc import Awaitable, Callable
from typing import Any

import ccxt.pro
import tally
import uvloop


class Binance(ccxt.pro.binance):
    def handle_message(self, client: Any, message: Any) -> None:
        super().handle_message(client, message)
        tally.events += "data" in message


async def forever(watch: Callable[..., Awaitable[Any]], *arguments: Any) -> None:
    while True:
        await watch(*arguments)


async def main() -> None:
    options = {"fetchMarkets": {"types": ["spot"]}, "streamLimits": {"spot": 1}, "fetchCurrencies": False}
    venue = Binance({"cafile": os.environ["SSL_CERT_FILE"], "enableRateLimit": False, "options": options})
    venue.urls["api"] = {"public": f"{tally.rest_url}/api/v3", "ws": {"spot": f"{tally.ws_url}/stream"}}
    await venue.load_markets()
    symbols = [symbol.replace("-", "/") for symbol in tally.symbols]
    await asyncio.gather(
        forever(venue.watch_order_book_for_symbols, symbols),
        forever(venue.watch_trades_for_symbols, symbols, None, None, {"name": "aggTrade"}),
        forever(venue.watch_bids_asks, symbols),
        forever(venue.watch_ohlcv_for_symbols, [[symbol, "1m"] for symbol in symbols]),
    )


uvloop.run(main())
