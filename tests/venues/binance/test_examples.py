"""Binance's documented payloads, for the streams and endpoints that are used."""

import pytest

from tests.venues.support import NOW_US, answer, protocol_of, receive, reply, sent
from tickbus.venues.calls import RateLimited, VenueError
from tickbus.venues.events import BookUpdate, Candle, Instrument, Quote, Ticker, Trade
from tickbus.venues.outputs import Reconnect, Refused, Rejected, Subscribed, Subscription

AGG_TRADE = """{"e":"aggTrade","E":1790000000005,"s":"ETHUSDT","a":90,"p":"2000.50000000","q":"0.75000000",
    "f":501,"l":503,"T":1790000000004,"m":true,"M":true}"""
RAW_TRADE = """{"e":"trade","E":1790000000005,"s":"ETHUSDT","t":501,"p":"2000.50000000","q":"0.25000000",
    "T":1790000000004,"m":true,"M":true}"""
BOOK_TICKER = """{"u":7003,"s":"ETHUSDT","b":"2000.50000000","B":"3.00000000","a":"2000.51000000",
    "A":"1.20000000"}"""
TICKER = """{"e":"24hrTicker","E":1790000001000,"s":"ETHUSDT","c":"2000.50","b":"2000.50","B":"3",
    "a":"2000.51","A":"1.2","v":"9000"}"""
TICKER_REST = ',"Q":"0.5","o":"1990","h":"2010","l":"1980","q":"18000000","p":"-10.50","P":"-0.528"}'
DEPTH = """{"e":"depthUpdate","E":1790000000100,"s":"ETHUSDT","U":7001,"u":7003,
    "b":[["2000.50000000","3.00000000"]],"a":[["2000.60000000","0.00000000"]]}"""
KLINE = """{"e":"kline","E":1790000040002,"s":"ETHUSDT","k":{"t":1789999980000,"T":1790000039999,
    "s":"ETHUSDT","i":"1m","f":501,"L":503,"o":"2000.5","c":"2000.5","h":"2000.5","l":"2000.5","v":"0.75",
    "n":3,"x":true,"q":"1500.375","V":"0","Q":"0","B":"0"}}"""

TOP = {"bid_price": "2000.5", "bid_amount": "3", "ask_price": "2000.51", "ask_amount": "1.2"}
WHOLE_TICKER = Ticker(
    "ETH-USDT",
    1790000001000000,
    last="2000.5",
    last_amount="0.5",
    open="1990",
    high="2010",
    low="1980",
    volume="9000",
    quote_volume="18000000",
    change="-10.5",
    change_ratio="-0.00528",
    **TOP,
)


def trade(side):
    return Trade("ETH-USDT", 1790000000004000, "90", "2000.5", "0.75", side)


def wrapped(data):
    return f'{{"stream":"ethusdt@any","data":{data}}}'


@pytest.fixture
def binance():
    return protocol_of("binance", {"ETH-USDT": "ETHUSDT"})


@pytest.fixture
def session(binance):
    return binance.session("/stream")


@pytest.mark.parametrize(
    ("data", "event"),
    [
        (AGG_TRADE, trade("sell")),
        (AGG_TRADE.replace('"m":true', '"m":false'), trade("buy")),
        (BOOK_TICKER, Quote("ETH-USDT", None, **TOP)),
        (TICKER, Ticker("ETH-USDT", 1790000001000000, last="2000.5", volume="9000", **TOP)),
        (TICKER[:-1] + TICKER_REST, WHOLE_TICKER),
        (
            DEPTH,
            BookUpdate("ETH-USDT", 1790000000100000, False, [("2000.5", "3")], [("2000.6", "0")], 7003, 7000),
        ),
        (
            KLINE,
            Candle(
                "ETH-USDT",
                1790000040002000,
                "1m",
                1789999980000000,
                *["2000.5"] * 4,
                "0.75",
                "1500.375",
                3,
                closed=True,
            ),
        ),
        ('{"e":"serverShutdown","E":1790000000000}', Reconnect("the server is shutting down")),
    ],
    ids=["sale", "purchase", "bookTicker", "short ticker", "ticker", "depth", "kline", "shutdown"],
)
def test_a_push(session, data, event):
    assert receive(session, wrapped(data)) == [event]


def test_a_raw_trade_is_kept_out_since_its_ids_are_another_series(session):
    frame = wrapped(RAW_TRADE)
    assert receive(session, frame) == [Rejected("unknown event type 'trade'", frame.encode())]


def test_a_request_and_its_ack(session):
    wanted = [Subscription("ETH-USDT", each) for each in ("trade", "book", "quote", "ticker", "candle.1mo")]
    names = [f"ethusdt@{each}" for each in ("aggTrade", "depth@100ms", "bookTicker", "ticker", "kline_1M")]
    assert sent(session.subscribe(wanted)) == [{"method": "SUBSCRIBE", "params": names, "id": 1}]
    assert receive(session, '{"result":null,"id":1}') == [Subscribed(each) for each in wanted]
    assert sent(session.unsubscribe(wanted)) == [{"method": "UNSUBSCRIBE", "params": names, "id": 2}]
    assert receive(session, '{"result":null,"id":2}') == []


@pytest.mark.parametrize("frame", ['{"code":2,"msg":"no","id":1}', '{"error":{"code":2,"msg":"no"},"id":1}'])
def test_an_error_flat_or_nested(session, frame):
    session.subscribe([subscription := Subscription("ETH-USDT", "trade")])
    assert receive(session, frame) == [Refused(subscription, "Binance error 2: no")]


def test_an_error_without_an_id_is_quarantined(session):
    frame = b'{"code":3,"msg":"bad JSON"}'
    assert receive(session, frame) == [Rejected("Binance error 3: bad JSON", frame)]


@pytest.mark.parametrize(
    ("status", "spot", "active"),
    [("TRADING", True, True), ("TRADING", False, False), ("CANCEL_ONLY", True, False)],
)
def test_exchange_info(binance, status, spot, active):
    filters = [
        {"filterType": "PRICE_FILTER", "tickSize": "0.01000000"},
        {"filterType": "LOT_SIZE", "minQty": "0.00100000", "stepSize": "0.00010000"},
        {"filterType": "NOTIONAL", "minNotional": "5.00000000"},
    ]
    row = {
        "symbol": "币安USDT",
        "baseAsset": "币安",
        "quoteAsset": "USDT",
        "status": status,
        "filters": filters,
    }
    exchange = answer(binance.instruments(), {"symbols": [row | {"isSpotTradingAllowed": spot}]})
    assert exchange.asked == [("/api/v3/exchangeInfo", {"showPermissionSets": "false"})]
    assert exchange.result == [
        Instrument("币安-USDT", None, "币安", "USDT", "币安USDT", "0.01", "0.0001", active)
    ]


@pytest.mark.parametrize(("depth", "weight"), [(100, 5), (101, 25), (1000, 50), (5000, 250)])
def test_a_snapshot_and_its_weight(depth, weight):
    call = protocol_of("binance", {"ETH-USDT": "ETHUSDT"}, snapshot_depth=depth).book("ETH-USDT")
    exchange = answer(call, {"lastUpdateId": 7000, "bids": [["2000.50000000", "3.00000000"]], "asks": []})
    assert exchange.asked == [("/api/v3/depth", {"symbol": "ETHUSDT", "limit": depth})]
    assert exchange.requests[0].weight == weight
    assert exchange.result == BookUpdate("ETH-USDT", None, True, [("2000.5", "3")], [], 7000)


def test_aggregate_trades_without_the_voided_ones(binance):
    voided = '{"a":89,"p":"0","q":"0","f":-1,"l":-1,"T":1790000000003,"m":true,"M":true}'
    exchange = answer(binance.latest_trades("ETH-USDT", 1), f"[{voided},{AGG_TRADE}]")
    assert exchange.asked == [("/api/v3/aggTrades", {"symbol": "ETHUSDT", "limit": 1})]
    assert (exchange.result, exchange.rejected) == ([trade("sell")], [])


@pytest.mark.parametrize(("age_ms", "closed"), [(600_000, True), (0, False)])
def test_klines(binance, age_ms, closed):
    open_ms = NOW_US // 1000 - age_ms
    row = [open_ms, "2.0", "4.0", "1.0", "3.0", "5.0", open_ms + 59_999, "6.0", 7, "8.0", "9.0", "0"]
    exchange = answer(binance.latest_candles("ETH-USDT", "1m", 5), [row])
    assert exchange.asked == [("/api/v3/klines", {"symbol": "ETHUSDT", "interval": "1m", "limit": 5})]
    candle = Candle("ETH-USDT", None, "1m", open_ms * 1000, "2", "4", "1", "3", "5", "6", 7, closed=closed)
    assert exchange.result == [candle]


def test_rest_tickers(binance):
    row = """{"symbol":"ETHUSDT","priceChange":"-10.50","priceChangePercent":"-0.528","lastPrice":"2000.50",
        "lastQty":"0.5","bidPrice":"2000.50","bidQty":"3","askPrice":"2000.51","askQty":"1.2",
        "openPrice":"1990","highPrice":"2010","lowPrice":"1980","volume":"9000","quoteVolume":"18000000",
        "closeTime":1790000001000}"""
    assert answer(binance.ticker("ETH-USDT"), row).result == WHOLE_TICKER
    assert answer(binance.tickers(), f'[{{"symbol":"NEWUSDT"}},{row}]').result == [WHOLE_TICKER]


@pytest.mark.parametrize(
    ("response", "kind", "message"),
    [
        (reply({"code": -1121, "msg": "Invalid symbol."}, 400), VenueError, "-1121: Invalid symbol"),
        (reply({"code": -1003, "msg": "Too many requests"}, 400), RateLimited, "-1003"),
        (reply("<html>", 403), VenueError, "HTTP 403: its firewall"),
        (reply("{}", 451), VenueError, "HTTP 451: it does not serve this region"),
        (reply("", 404), VenueError, "HTTP 404"),
    ],
)
def test_errors(binance, response, kind, message):
    with pytest.raises(VenueError, match=message) as caught:
        answer(binance.time(), response)
    assert caught.type is kind
