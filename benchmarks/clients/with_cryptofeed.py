"""cryptofeed 2 or 3, with its RabbitMQ backend if a broker is given, and else with callbacks that count."""

import asyncio
from dataclasses import replace

import tally
import uvloop
from cryptofeed import FeedHandler
from cryptofeed.defines import CANDLES, L2_BOOK, TICKER, TRADES
from cryptofeed.exchanges import Binance


async def count(*_: object) -> None:
    tally.events += 1


Binance.websocket_endpoints = [replace(Binance.websocket_endpoints[0], address=tally.ws_url)]
Binance.rest_endpoints = [replace(Binance.rest_endpoints[0], address=tally.rest_url)]
callbacks = dict.fromkeys([L2_BOOK, TRADES, TICKER, CANDLES], count)
if tally.broker:
    from cryptofeed.backends.rabbitmq import BookRabbit, CandlesRabbit, TickerRabbit, TradeRabbit

    url, exchange = tally.broker
    backends = {L2_BOOK: BookRabbit, TRADES: TradeRabbit, TICKER: TickerRabbit, CANDLES: CandlesRabbit}
    callbacks = {
        channel: backend(host=url.removeprefix("amqp://"), exchange_mode=True, exchange_name=exchange)
        for channel, backend in backends.items()
    }
handler = FeedHandler()
asyncio.set_event_loop(uvloop.new_event_loop())
handler.add_feed(
    Binance(
        symbols=tally.symbols,
        channels=list(callbacks),
        callbacks=callbacks,
        candle_closed_only=False,
        timeout=-1,
    )
)
handler.run()
