"""The protocol of Acme, a made-up venue. docs/add-a-venue.md walks through it."""

from collections.abc import Sequence
from typing import Any

from pydantic import Field

from tickbus.settings.section import Section
from tickbus.venues import values
from tickbus.venues.calls import Call, Get, Response, VenueError
from tickbus.venues.events import BookUpdate, Instrument, Ticker, Trade
from tickbus.venues.outputs import Output, Refused, Send, Subscribed, Subscription, sift
from tickbus.venues.protocol import Limits, Protocol, Session, instrument

TOPICS = {"trade": "trades", "book": "depth"}
CHANNELS = {topic: channel for channel, topic in TOPICS.items()}


class AcmeOptions(Section):
    book_depth: int = Field(50, ge=1, le=500)
    """Levels a side."""


class Acme(Protocol):
    kinds = ("trade", "book")  # tickbus takes the quotes from the book
    limits = Limits(requests_per_second=5, ping_interval=10, idle_timeout=30)
    consecutive_trade_ids = True
    Options = AcmeOptions

    def paths(self, subscriptions: Sequence[Subscription], *, whole_market: bool) -> dict[Subscription, str]:
        return dict.fromkeys(subscriptions, "/stream")

    def session(self, path: str) -> Session:
        return AcmeSession(self)

    def instruments(self) -> Call[list[Instrument]]:
        def read(row: Any) -> Instrument:
            return instrument(row["base"], row["quote"], row["market"], price_step=values.price(row["tick"]))

        response = yield Get("/markets")
        return response.each(_body(response), read)

    def book(self, symbol: str) -> Call[BookUpdate]:
        response = yield Get("/depth", {"market": self.natives[symbol], "levels": self.options.book_depth})
        return _book(symbol, _body(response))

    def ticker(self, symbol: str) -> Call[Ticker]:
        trades = yield from self.latest_trades(symbol, 1)
        return Ticker(symbol, None, last=trades[-1].price if trades else None)

    def latest_trades(self, symbol: str, limit: int, until_us: int | None = None) -> Call[list[Trade]]:
        response = yield Get("/trades", {"market": self.natives[symbol], "limit": limit})
        return response.each(_body(response), lambda row: _trade(symbol, row))


class AcmeSession(Session):
    def __init__(self, protocol: Acme) -> None:
        self._protocol = protocol

    def subscribe(self, subscriptions: Sequence[Subscription]) -> list[Output]:
        return [self._request("subscribe", each) for each in subscriptions]

    def unsubscribe(self, subscriptions: Sequence[Subscription]) -> list[Output]:
        return [self._request("unsubscribe", each) for each in subscriptions]

    def ping(self) -> Send:
        return Send.json({"op": "ping"}, paced=False)

    def translate(self, frame: bytes, receive_time_us: int) -> Sequence[Output]:
        message = values.parse_json(frame)
        if message["event"] in ("pong", "unsubscribed"):
            return []
        symbol = self._protocol.symbols[message["market"]]
        match message["event"]:
            case "subscribed":
                return [Subscribed(Subscription(symbol, CHANNELS[message["topic"]]))]
            case "refused":
                return [Refused(Subscription(symbol, CHANNELS[message["topic"]]), str(message["reason"]))]
            case "trades":
                trades, rejected = sift(message["data"], lambda row: _trade(symbol, row))
                return [*trades, *rejected]
            case "depth":
                return [_book(symbol, message["data"])]
        raise ValueError(f"unknown event {message['event']!r:.40}")

    def _request(self, operation: str, subscription: Subscription) -> Send:
        market, topic = self._protocol.natives[subscription.symbol], TOPICS[subscription.channel]
        levels = {"levels": self._protocol.options.book_depth} if topic == "depth" else {}
        return Send.json({"op": operation, "market": market, "topic": topic, **levels})


def _trade(symbol: str, row: Any) -> Trade:
    return Trade(
        symbol,
        event_time_us=values.from_ms(row["time"]),
        trade_id=str(values.count(row["id"])),
        price=values.price(row["price"]),
        amount=values.amount(row["size"]),
        side=values.side(row["taker"]),
    )


def _book(symbol: str, data: Any) -> BookUpdate:
    """A snapshot has no `after`. A delta's is the `seq` of the message before it."""
    snapshot = "after" not in data
    return BookUpdate(
        symbol,
        event_time_us=None,
        snapshot=snapshot,
        bids=values.levels(data["bids"]),
        asks=values.levels(data["asks"]),
        update_id=values.count(data["seq"]),
        previous_id=None if snapshot else values.count(data["after"]),
    )


def _body(response: Response) -> Any:
    if response.status != 200:
        raise VenueError(f"Acme answered HTTP {response.status}")
    return values.parse_json(response.body)
