"""One connection to IX. Its URL's path is the subscription, and the client never speaks."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any
from urllib.parse import unquote

from tickbus.venues.events import Candle
from tickbus.venues.ix import payloads
from tickbus.venues.outputs import Output, Subscribed, Subscription, sift
from tickbus.venues.protocol import Session
from tickbus.venues.trade_ids import TradeIds
from tickbus.venues.values import parse_json

Reader = Callable[[Any], Sequence[Output]]


class IxSession(Session):
    def __init__(self, path: str, symbols: Mapping[str, str], intervals: Mapping[str, str]) -> None:
        self._read = _reader(path, symbols, intervals)

    def subscribe(self, subscriptions: Sequence[Subscription]) -> list[Output]:
        return [Subscribed(subscription) for subscription in subscriptions]

    def unsubscribe(self, subscriptions: Sequence[Subscription]) -> list[Output]:
        return []

    def translate(self, frame: bytes, receive_time_us: int) -> Sequence[Output]:
        message = parse_json(frame)
        if message["code"] != 0:
            raise ValueError(f"a push has the error code {message['code']!r:.40}")
        return self._read(message["data"])


def _reader(path: str, symbols: Mapping[str, str], intervals: Mapping[str, str]) -> Reader:
    """Trades and books do not name their pair, nor candles their period. Only the path does."""
    match [unquote(part) for part in path.split("/")[2:]]:
        case ["deal", pair]:
            return partial(_trades, TradeIds(symbols[pair]))
        case ["orderbook", pair, _, _, _]:
            symbol = symbols[pair]
            return lambda data: [payloads.book(symbol, data)]
        case ["ticker", pair]:
            symbol = symbols[pair]
            return lambda data: [payloads.ticker(symbol, data)]
        case ["history", pair, period]:
            return partial(_candles, partial(payloads.candle, symbols[pair], intervals[period]))
        case ["market", "tickers"]:
            return partial(_tickers, symbols)
        case ["market", "histories", period]:
            return partial(_candles, partial(payloads.market_candle, symbols, intervals[period]))
    raise ValueError(f"there is no channel at {path}")


def _trades(ids: TradeIds, data: Any) -> Sequence[Output]:
    deals, rejected = sift(data, payloads.deal)
    return [*payloads.trades(deals, ids), *rejected]


def _tickers(symbols: Mapping[str, str], data: Any) -> Sequence[Output]:
    tickers, rejected = sift(data, partial(payloads.market_ticker, symbols))
    return [*tickers, *rejected]


def _candles(read: Callable[[Any], Candle | None], data: Any) -> Sequence[Output]:
    candles, rejected = sift(data, read)
    return [*payloads.oldest_first(candles), *rejected]
