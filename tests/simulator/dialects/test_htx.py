import gzip

import pytest

from tests.simulator.raw import BTC, Replica, decimals, still


@pytest.fixture
async def htx():
    async with still("htx", heartbeat_scale=1000) as venue:
        yield venue


async def test_frames_are_gzip_with_exponents_and_long_ids(htx):
    htx.market.trade(BTC, 2000, "0.0002")
    socket = await htx.socket("/ws")
    await socket.send({"sub": "market.btcusdt.trade.detail", "id": "7"})
    ack, repeated = (gzip.decompress(frame).decode() for frame in await socket.frames())
    assert '"subbed":"market.btcusdt.trade.detail"' in ack
    assert '"tradeId":61,"amount":2.0E-4,"price":2000.0' in repeated
    assert f'"id":1{61:027},' in repeated


@pytest.mark.parametrize("depth", [5, 150])
async def test_deltas_chain_from_the_snapshot(htx, depth):
    socket, topic = await htx.socket("/feed"), f"market.btcusdt.mbp.{depth}"
    await socket.ask({"sub": topic})
    htx.market.set_rate(100)
    htx.market.run_for(2)  # these wait for the stream's cadence
    htx.market.set_rate(0)
    snapshot = (await socket.ask({"req": topic}))[-1]["data"]
    book, last = Replica(depth), snapshot["seqNum"]
    book.apply(snapshot["bids"], snapshot["asks"])
    for _ in range(200):
        htx.market.step(1, BTC)
    for tick in (message["tick"] for message in await socket.drain()):
        assert tick["prevSeqNum"] == last
        book.apply(tick.get("bids", []), tick.get("asks", []))
        last = tick["seqNum"]
    assert book.levels == htx.market.book(BTC, depth)


async def test_the_other_topics_follow_the_market(htx):
    socket = await htx.socket("/ws")
    for topic in ("bbo", "ticker", "detail", "depth.step0", "depth.step3", "mbp.refresh.10", "kline.1day"):
        await socket.send({"sub": f"market.btcusdt.{topic}"})
    await socket.drain()
    last = htx.market.step(50, BTC)[-1]
    ticks = {m["ch"].split(".", 2)[2]: m["tick"] for m in await socket.drain()}
    bids = htx.market.book(BTC).bids
    assert (ticks["bbo"]["bid"], ticks["bbo"]["bidSize"]) == bids[0]
    assert decimals(ticks["depth.step0"]["bids"]) == bids
    assert decimals(ticks["mbp.refresh.10"]["bids"]) == bids[:10]
    assert ticks["depth.step3"]["bids"][0][0] == bids[0][0] // 10 * 10
    assert (
        ticks["ticker"]["lastPrice"] == ticks["detail"]["close"] == ticks["kline.1day"]["close"] == last.price
    )
    row = (await htx.get("/market/tickers"))["data"][0]
    assert (row.pop("symbol"), row.items() < ticks["ticker"].items()) == ("btcusdt", True)
    assert ticks["kline.1day"]["id"] % 86400 == 16 * 3600


async def test_a_late_trade_revises_the_candle_before(htx):
    socket = await htx.socket("/ws")
    start = htx.market.trade(BTC).time_ms
    htx.market.next_candle()
    htx.market.trade(BTC)
    await socket.ask({"sub": "market.btcusdt.kline.1min"})
    htx.market.trade(BTC, time_ms=start + 59_999)
    assert [(m["tick"]["id"] * 1000, m["tick"]["count"]) for m in await socket.drain()] == [(start, 2)]


async def test_every_error_is_a_bad_request(htx):
    socket = await htx.socket("/ws")
    requests = ["{", {"sub": "market.foo.bbo", "id": 1}, {"sub": "market.btcusdt.mbp.150", "id": 2}]
    errors = [(await socket.ask(request))[0] for request in requests]
    assert [(e["err-code"], e["err-msg"], e.get("id")) for e in errors] == [
        ("bad-request", "not json string", None),
        ("bad-request", "invalid symbol foo", 1),
        ("bad-request", "invalid topic market.btcusdt.mbp.150", 2),
    ]


async def test_rest_is_newest_first_and_keeps_delisted_rows(htx):
    groups = (await htx.get("/market/history/trade", symbol="btcusdt", size=3))["data"]
    assert [trade["trade-id"] for group in groups for trade in group["data"]] == [60, 59, 58]
    query = {"symbol": "btcusdt", "period": "1min"}
    latest = (await htx.get("/market/history/kline", **query))["data"]
    assert (len(latest), latest[0]["id"] * 1000) == (150, htx.market.clock.now_ms())
    page = await htx.get("/market/history/candles", **query, size=2, **{"from": latest[9]["id"]})
    assert page["data"] == [latest[9], latest[8]]
    assert (await htx.get("/market/history/candles", **query, size=1001))["data"] == []
    htx.faults.delist(BTC)
    assert [row["state"] for row in (await htx.get("/v1/common/symbols"))["data"]] == ["offline", "online"]
    assert (await htx.get("/market/history/kline", **query))["status"] == "error"


async def test_two_unanswered_pings_close_the_connection():
    async with still("htx", heartbeat_scale=0.002) as htx:
        socket = await htx.socket("/ws")
        assert [set(await socket.next()) for _ in range(2)] == [{"ping"}] * 2
        await socket.closed()
        assert htx.log.connections[0].reason == "no pong"
