from decimal import Decimal

import pytest
from websockets.exceptions import InvalidStatus

from tests.simulator.raw import BTC, client_of, decimals, still
from tickbus.simulator.server import Simulator


@pytest.fixture
async def ix():
    async with still("ix") as venue:
        yield venue


def book_of(data):
    return tuple(decimals(level["values"] for level in data[side]) for side in ("bids", "asks"))


async def test_a_candle_is_open_close_low_high(ix):
    before = ix.market.trades(BTC, history=True)[-1]
    socket = await ix.socket("/v1/history/BTC_USDT/1m")
    for price, amount in ((2, 1), (4, 1), (1, 1), (3, "0.5")):
        ix.market.trade(BTC, price, amount)
    values = ["2", "3", "1", "4", "3.5", "8.5", str(before.price), "4", "0.5"]
    candle = {"time": ix.market.clock.now_ms(), "pair": "BTC_USDT", "values": values}
    assert (await socket.drain())[-1] == {"code": 0, "data": [candle]}
    assert (await ix.get("/v1/market/histories", period="1m", pairs="BTC_USDT,UNKNOWN"))["data"] == [candle]
    ix.market.next_candle()
    assert (await socket.drain())[0]["data"][0]["values"] == ["3", "3", "3", "3", "0", "0", "3", "0", "0.5"]


async def test_sockets_and_rest_agree_with_the_ledger(ix):
    paths = ("ticker/BTC_USDT", "market/tickers", "orderbook/BTC_USDT/0/1/20", "market/histories/1M")
    sockets = [await ix.socket(f"/v1/{path}") for path in paths]
    last = ix.market.step(200, BTC)[-1]
    ticker, tickers, book, months = [(await socket.drain())[-1]["data"] for socket in sockets]
    assert ticker == tickers[0] == (await ix.get("/v1/ticker/BTC_USDT"))["data"]
    assert (Decimal(ticker["current"]), Decimal(ticker["lowest_ask"])) == (last.price, book_of(book)[1][0][0])
    assert book == (await ix.get("/v1/orderbook/BTC_USDT", offset=0, accuracy=1, size=20))["data"]
    assert book_of(book) == ix.market.book(BTC, 20)
    assert Decimal(months[0]["values"][4]) == ix.market.candles(BTC, "1mo")[-1].volume


async def test_a_book_is_merged_half_to_even():
    async with still("ix", depth=0) as ix:
        for price in ("100.5", "101.5", "102.5", "103.74"):
            ix.market.set_level(BTC, "ask", price, 1)
        whole, quarters = [
            book_of((await ix.get("/v1/orderbook/BTC_USDT", offset=2, accuracy=a, size=5))["data"])[1]
            for a in (1, 2)
        ]
    assert whole == [(100, 1), (102, 2), (104, 1)]
    assert quarters == [(100, 1), (Decimal("102.5"), 3)]


@pytest.mark.parametrize(("name", "hour", "order", "deals"), [("ix", 0, -1, 2), ("sfex", 16, 1, 3)])
async def test_sfex_differs_in_its_day_its_order_and_its_size(name, hour, order, deals):
    async with still(name) as venue:
        times = [c["time"] for c in (await venue.get("/v1/history/BTC_USDT", period="1d", size=3))["data"]]
        assert [t // 3600_000 % 24 for t in times] == [hour] * 3
        assert times[::order] == sorted(times)
        ranged = await venue.get("/v1/history/millis/BTC_USDT", period="1d", begin=min(times), end=max(times))
        assert [c["time"] for c in ranged["data"]] == sorted(times)
        assert len((await venue.get("/v1/deal/BTC_USDT", size=2))["data"]) == deals


async def test_the_documented_errors(ix):
    assert await ix.get("/v1/deal/BTC_USDT") == {"code": 1001, "data": "size"}
    assert await ix.get("/v1/market/histories", period="2m") == {"code": 1002, "data": "period"}
    assert await ix.get("/v1/deal/BTC_USDT", size="x") == {"code": 1003, "data": "size"}
    assert await ix.get("/v1/ticker/1111") == {"code": 1004, "data": "1111"}
    assert set(await ix.get("/v1/time")) == {"iso", "mills", "epoch"}
    with pytest.raises(InvalidStatus, match="404"):
        await ix.socket("/v1/unknown")
    for path in ("ticker/EOS", "orderbook/BTC_USDT/0/3/5", "market/histories/2m"):
        assert await (await ix.socket(f"/v1/{path}")).closed() == 1000


async def test_on_the_clock_a_throttled_stream_ends_on_the_last_state():
    async with client_of(Simulator("ix", trades_per_second=500, history=0)) as ix:
        socket = await ix.socket("/v1/orderbook/BTC_USDT/0/1/5")
        assert await socket.next() != await socket.next()
        ix.market.run_for(0.1)
        ix.market.pause()
        while book_of((await socket.next())["data"]) != ix.market.book(BTC, 5):
            pass
