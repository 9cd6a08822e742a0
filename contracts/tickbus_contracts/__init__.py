"""The messages of tickbus, and helpers for those who consume them."""

from tickbus_contracts.market import (
    BestQuote,
    Book,
    Candle,
    Event,
    Gap,
    Instrument,
    MarketEvent,
    Quarantined,
    Quote,
    Status,
    Ticker,
    Trade,
)
from tickbus_contracts.numbers import spell
from tickbus_contracts.reading import read_events
from tickbus_contracts.replica import BookReplica
from tickbus_contracts.routing import Exchanges, market_key
from tickbus_contracts.sequence import Check, SequenceChecker
from tickbus_contracts.symbols import normalize_symbol

__all__ = [
    "BestQuote",
    "Book",
    "BookReplica",
    "Candle",
    "Check",
    "Event",
    "Exchanges",
    "Gap",
    "Instrument",
    "MarketEvent",
    "Quarantined",
    "Quote",
    "SequenceChecker",
    "Status",
    "Ticker",
    "Trade",
    "market_key",
    "normalize_symbol",
    "read_events",
    "spell",
]
