"""Events made by hand."""

from tickbus_contracts import Book, Candle, Trade


def envelope(kind, seq, epoch, **fields):
    common = {"venue": "ix", "symbol": "BTC-USDT", "event_time_us": None, "receive_time_us": 1000}
    return {"type": f"{kind}.v1", "epoch": epoch, "seq": seq} | common | fields


def trade(seq, epoch="a", id=None, **fields):
    id = seq if id is None else id
    own = {"trade_id": str(id), "event_time_us": id, "price": "1.5", "amount": "2", "side": "buy"}
    return Trade(**envelope("trade", seq, epoch, **own | {"backfilled": False} | fields))


def candle(seq, epoch, open_time_us, closed, **fields):
    own = dict.fromkeys(["open", "high", "low", "close", "volume"], "1")
    own |= dict.fromkeys(["quote_volume", "trade_count", "previous_close", "last_amount"])
    own |= {"interval": "1m", "open_time_us": open_time_us, "closed": closed, "backfilled": False}
    return Candle(**envelope("candle", seq, epoch, **own | fields))


def book(seq, epoch="a", *, snapshot=False, bids=(), asks=(), **fields):
    return Book(**envelope("book", seq, epoch, snapshot=snapshot, bids=list(bids), asks=list(asks), **fields))


async def publish(bus, *events, exchange=None):
    """Send events of one stream as one message."""
    body = "\n".join(event.model_dump_json() for event in events).encode()
    await bus.publish(exchange or bus.exchanges.market, events[0].stream, body, type=events[0].type)
