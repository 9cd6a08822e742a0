from decimal import Decimal

import pytest

from tests.simulator.raw import BTC, decimals, still

PAIR = {"exchange": "HUOBI", "contract": "BTC/USDT"}


@pytest.fixture
async def ceres():
    async with still("ceres", heartbeat_scale=1000) as venue:
        yield venue


async def test_one_array_of_acks_answers_an_array_of_requests(ceres):
    socket, trade = await ceres.socket("/"), {"msg_type": "subscribe-trade", **PAIR}
    [acks] = await socket.ask(
        [trade, trade, {**trade, "contract": "NO/PE"}, {**trade, "msg_type": "subscribe-x"}]
    )
    assert acks[0] == {"msg_type": "subscribed-trade", **PAIR, "code": 200, "message": "success"}
    assert [ack["code"] for ack in acks] == [200, 201, 400, 500]
    assert await socket.ask({"msg_type": "ping"}) == [
        {"msg_type": "pong", "time": str(ceres.market.clock.now_ms())}
    ]


async def test_pushes_are_the_rest_replies_under_the_key_that_was_sent(ceres):
    socket, pair = await ceres.socket("/"), {"exchange": "HUOBI", "symbol": "BTC/USDT"}
    requests = [{"msg_type": f"subscribe-{kind}", **pair} for kind in ("tick", "depth10")]
    await socket.ask([*requests, {"msg_type": "subscribe-candle", **pair, "duration": "1m"}])
    ceres.market.step(40, BTC)
    pushes = {message.pop("msg_type"): message for message in await socket.drain()}
    rate, tick = Decimal(pushes["push-tick"].pop("change_rate")), pushes["push-tick"]
    assert tick == await ceres.get("/api/v1/market/tick", **pair)
    assert rate == round(Decimal(tick["change"]) / Decimal(tick["open"]), 6)
    assert pushes["push-depth10"] == await ceres.get("/api/v1/market/depth10", **pair)
    assert (
        decimals([*level.values()] for level in pushes["push-depth10"]["bids"])
        == ceres.market.book(BTC, 10).bids
    )
    [candle] = (await ceres.get("/api/v1/market/candle", **pair, duration="1m", size=1))["detail"]
    assert pushes["push-candle"] == {**pair, "duration": "1m", **candle}


@pytest.mark.parametrize("path", ["trade", "candle"])
async def test_begin_end_and_size_combine_in_three_ways(ceres, path):
    times = []
    for _ in range(6):
        times.append(ceres.market.trade(BTC).time_ms)
        ceres.market.next_candle()

    async def page(**query):
        reply = await ceres.get(f"/api/v1/market/{path}", **PAIR, duration="1m", size=2, **query)
        return [int(row["time"]) for row in reply["detail"]]

    assert await page(begin=times[1], end=times[4]) == times[1:5]
    assert await page(begin=times[1]) == times[1:3]
    assert await page(end=times[4]) == times[3:5]


async def test_rest_errors_have_string_codes(ceres):
    responses = [await ceres.response(path, exchange="HUOBI") for path in ("/api/v1/market/tick", "/nope")]
    assert [(r.status, (await r.json())["code"]) for r in responses] == [(400, "400"), (404, "401")]


async def test_a_client_that_never_pings_is_closed():
    async with still("ceres", heartbeat_scale=0.001) as ceres:
        await (await ceres.socket("/")).closed()
        assert ceres.log.connections[0].reason == "no ping"
