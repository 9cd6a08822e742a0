from decimal import Decimal

import pytest

from tests.simulator.raw import BTC, Replica, still


@pytest.fixture
async def binance():
    async with still("binance", heartbeat_scale=1000) as venue:
        yield venue


async def test_a_snapshot_and_the_deltas_after_it_give_the_book():
    async with still("binance", depth=5000) as binance:
        socket = await binance.socket("/stream?streams=btcusdt@depth@100ms")
        binance.market.step(60)
        snapshot = await binance.get("/api/v3/depth", symbol="BTCUSDT", limit=5000)
        binance.market.step(500)
        book, last = Replica(), snapshot["lastUpdateId"]
        book.apply(snapshot["bids"], snapshot["asks"])
        for delta in (m["data"] for m in await socket.drain() if m["data"]["u"] > snapshot["lastUpdateId"]):
            assert delta["U"] == last + 1
            book.apply(delta["b"], delta["a"])
            last = delta["u"]
        assert book.levels == binance.market.book(BTC)
        binance.faults.skip_delta(BTC)
        binance.market.step(1, BTC)
        binance.market.step(1, BTC)
        [after] = await socket.drain()
        assert after["data"]["U"] > last + 1


async def test_an_aggregate_and_its_fills(binance):
    socket = await binance.socket("/ws/btcusdt@aggTrade/btcusdt@trade?timeUnit=MICROSECOND")
    made = binance.market.trade(BTC, "2000.5", "0.75", "sell", fills=3)
    aggregate, *fills = await socket.drain()
    assert aggregate == {
        "e": "aggTrade", "E": made.time_us, "s": "BTCUSDT", "a": 61, "p": "2000.50000000", "q": "0.75000000",
        "f": 1000061, "l": 1000063, "T": made.time_us, "m": True, "M": True,
    }  # fmt: skip
    assert [(fill["t"], fill["q"]) for fill in fills] == [(1000061 + n, "0.25000000") for n in range(3)]
    rows = await binance.get("/api/v3/historicalTrades", symbol="BTCUSDT", fromId=1000062, limit=2)
    assert [row["id"] for row in rows] == [1000062, 1000063]


async def test_a_candle_closes_once_and_rest_has_the_same(binance):
    socket = await binance.socket("/ws/btcusdt@kline_1m")
    binance.market.step(30, BTC)
    binance.market.next_candle()
    binance.market.step(1, BTC)
    [kline] = [m["k"] for m in await socket.drain() if m["k"]["x"]]
    candle = binance.market.candles(BTC)[-2]
    assert (kline["t"] * 1000, *(Decimal(kline[key]) for key in "ohlcvqn"), True) == candle
    [row] = await binance.get(
        "/api/v3/klines", symbol="BTCUSDT", interval="1m", startTime=kline["t"], limit=1
    )
    assert row[:7] == [kline["t"], *(kline[key] for key in "ohlcv"), kline["t"] + 59_999]


async def test_quotes_and_tickers_follow_the_market(binance):
    socket = await binance.socket("/stream?streams=btcusdt@bookTicker/btcusdt@ticker/btcusdt@depth5")
    last = binance.market.step(70, BTC)[-1]
    quote, ticker, top = ({m["stream"]: m["data"] for m in (await socket.drain())[-3:]}).values()
    assert [quote["b"], quote["B"]] == [ticker["b"], ticker["B"]] == top["bids"][0]
    day = [t for t in binance.market.trades(BTC, history=True) if t.time_ms >= ticker["O"] + 60_000]
    assert (Decimal(ticker["c"]), Decimal(ticker["v"])) == (last.price, sum(t.amount for t in day))


async def test_history_pages_forwards_a_thousand_at_a_time(binance):
    binance.market.step(1100, BTC)

    async def ids(**query):
        return [row["a"] for row in await binance.get("/api/v3/aggTrades", symbol="BTCUSDT", **query)]

    assert await ids(fromId=5, limit=5000) == list(range(5, 1005))
    assert await ids() == list(range(661, 1161))
    assert await ids(endTime=binance.market.clock.now_ms() - 1, limit=2) == [59, 60]


async def test_requests_and_their_errors(binance):
    socket = await binance.socket("/stream")
    assert await socket.ask({"method": "SUBSCRIBE", "params": ["nope@trade"], "id": 7}) == [
        {"result": None, "id": 7}
    ]
    assert (await socket.ask({"method": "LIST_SUBSCRIPTIONS", "id": "a"}))[0]["result"] == ["nope@trade"]
    wrong = ["{", {"method": "X"}, {"method": "SUBSCRIBE", "params": 1}]
    assert [(await socket.ask(request))[0]["code"] for request in wrong] == [3, 2, 1]
    binance.faults.announce_shutdown()
    assert (await socket.next())["stream"] == "!serverShutdown"
    await socket.send({"method": "SUBSCRIBE", "params": [f"s{n}@trade" for n in range(1024)], "id": 8})
    assert await socket.closed() == 1008
    response = await binance.response("/api/v3/depth", symbol="NOPE")
    assert (response.status, (await response.json())["code"]) == (400, -1121)


async def test_too_much_weight_earns_429_and_then_a_ban():
    async with still("binance", rate_limits=True, depth=1) as binance:
        responses = [await binance.response("/api/v3/depth", symbol="BTCUSDT", limit=5000) for _ in range(35)]
    assert [response.status for response in responses] == [200] * 24 + [429] * 10 + [418]
    assert responses[1].headers["X-MBX-USED-WEIGHT-1M"] == "500"
    assert 0 < int(responses[24].headers["Retry-After"]) <= 60


async def test_a_client_that_answers_no_ping_is_closed():
    async with still("binance", heartbeat_scale=0.001) as binance:
        socket = await binance.http.ws_connect(binance.ws_url + "/ws", autoping=False)
        assert [(await socket.receive()).type.name for _ in range(4)] == ["PING", "PING", "PING", "CLOSE"]
        assert binance.log.connections[0].reason == "no pong"
