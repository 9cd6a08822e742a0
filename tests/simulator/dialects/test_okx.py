from decimal import Decimal

import pytest

from tests.simulator.raw import BTC, Replica, still

PUBLIC, BUSINESS = "/ws/v5/public", "/ws/v5/business"


def request(*channels, op="subscribe"):
    return {"id": "7", "op": op, "args": [{"channel": channel, "instId": BTC} for channel in channels]}


@pytest.fixture
async def okx():
    async with still("okx", heartbeat_scale=1000, depth=420) as venue:
        yield venue


async def test_the_book_chains_and_needs_no_trimming(okx):
    socket, book, last = await okx.socket(PUBLIC), Replica(), -1
    _, snapshot = await socket.ask(request("books"))
    okx.market.step(300, BTC)
    okx.market.set_level(BTC, "bid", "59999.99", 1)
    for [row] in (message["data"] for message in [snapshot, *await socket.drain()]):
        assert (row["prevSeqId"], row["checksum"]) == (last, 0)
        book.apply(row["bids"], row["asks"])
        last = row["seqId"]
    assert (snapshot["action"], book.levels) == ("snapshot", okx.market.book(BTC, 400))
    okx.faults.corrupt_checksum(BTC)
    okx.market.step(1, BTC)
    assert (await socket.next())["data"][0]["checksum"] != 0


async def test_a_quiet_book_sends_an_empty_update(okx):
    socket = await okx.socket(PUBLIC)
    await socket.ask(request("books"))
    okx.dialect.venue.heartbeat_scale = 0
    [row] = (await socket.next())["data"]
    assert (row["bids"], row["asks"], row["prevSeqId"]) == ([], [], row["seqId"])


async def test_merged_trades_and_their_fills(okx):
    public, business = await okx.socket(PUBLIC), await okx.socket(BUSINESS)
    await public.ask(request("trades"))
    await business.ask(request("trades-all"))
    okx.market.trade(BTC, amount="0.75", fills=3)
    [[merged]], fills = (
        [m["data"] for m in await public.drain()],
        [m["data"][0] for m in await business.drain()],
    )
    assert (merged["tradeId"], merged["count"], merged["sz"]) == ("63", "3", "0.75")
    assert (await okx.get("/api/v5/market/trades", instId=BTC, limit=3))["data"] == fills[::-1]


async def test_quotes_and_tickers_follow_the_market(okx):
    socket = await okx.socket(PUBLIC)
    await socket.ask(request("bbo-tbt", "books5", "tickers"))
    okx.market.step(50, BTC)
    rows = {m["arg"]["channel"]: m["data"][0] for m in await socket.drain()}
    assert rows["bbo-tbt"]["asks"] == rows["books5"]["asks"][:1]
    assert (Decimal(rows["tickers"]["askPx"]), Decimal(rows["tickers"]["askSz"])) == okx.market.book(
        BTC
    ).asks[0]
    assert Decimal(rows["tickers"]["sodUtc8"]) == okx.market.candles(BTC, "1d", utc_offset=8)[-1].open


async def test_candles_are_confirmed_and_long_ones_start_at_utc_plus_8(okx):
    socket = await okx.socket(BUSINESS)
    first = await socket.ask(request("candle1D", "candle1Dutc"))
    assert [int(m["data"][0][0]) // 3600_000 % 24 for m in first if "data" in m] == [16, 0]
    await socket.ask(request("candle1D", op="unsubscribe"))
    okx.market.next_candle("1d")
    assert [m["data"][0][8] for m in await socket.drain()] == ["1", "0"]


async def test_errors_have_no_arg(okx):
    socket = await okx.socket(PUBLIC)
    assert await socket.ask("ping") == ["pong"]
    errors = await socket.ask(request("candle1m", "nope", "books-l2-tbt"))
    assert [(e["id"], e["code"], "arg" in e) for e in errors] == [
        ("7", c, False) for c in ("60018", "60018", "60011")
    ]
    assert [(await socket.ask(wrong))[0]["code"] for wrong in ("{", request())] == ["60012", "60013"]
    response = await okx.response("/api/v5/market/trades", instId="NO-PE")
    assert (response.status, (await response.json())["code"]) == (200, "51001")


async def test_after_asks_for_older_rows(okx):
    async def first_column(path, column, **query):
        return [
            int(row[column]) for row in (await okx.get(f"/api/v5/market/{path}", instId=BTC, **query))["data"]
        ]

    assert await first_column("history-trades", "tradeId", after=10, limit=3) == [9, 8, 7]
    assert await first_column("history-trades", "tradeId", before=10, limit=2) == [60, 59]
    assert await first_column("history-trades", "tradeId", after=10, before=7) == [9, 8]
    old = okx.market.clock.now_ms() - 1438 * 60_000
    assert await first_column("candles", 0, after=old) == [old - 60_000]
    assert len(await first_column("history-candles", 0, after=old, limit=999)) == 300


async def test_an_idle_connection_is_closed_with_4004():
    async with still("okx", heartbeat_scale=0.001) as okx:
        assert await (await okx.socket(PUBLIC)).closed() == 4004
