from decimal import Decimal
from email.utils import parsedate_to_datetime

from tests.simulator.raw import BTC, decimals, still
from tickbus.simulator.listing import Listing


async def test_numbers_keep_digits_that_a_float_would_lose():
    async with still("qb", symbols=[Listing("A-B", "0.1", 22, 4)]) as qb:
        made = qb.market.trade("A-B", "0.1234567890123456789012", 2, "sell")
        rows = (await qb.get("/api/v1/market/trade", symbol="a_b"))["result"]["data"]
    price = Decimal("0.1234567890123456789012")
    assert rows[0] == {"id": 61, "price": price, "amount": 2, "type": "sell", "ts": made.time_ms}
    assert [row["id"] for row in rows] == list(range(61, 0, -1))


async def test_the_replies_agree_with_the_ledger():
    async with still("qb", history=0) as qb:
        made = qb.market.step(50, BTC)
        depth, summary, tickers, symbols = [
            (await qb.get(f"/api/v1/{path}", symbol="btc_usdt", type=0))["result"]
            for path in ("market/depth", "market/summary", "market/tickers", "common/symbols")
        ]
    assert (decimals(depth["bids"]), decimals(depth["asks"])) == qb.market.book(BTC)
    assert summary["amount"] == tickers["data"][0]["amount"] == sum(t.amount for t in made)
    assert summary["vol"] == tickers["data"][0]["volume"] == sum(t.amount * t.price for t in made)
    assert (symbols["data"][0]["symbol"], symbols["data"][0]["pricePrecision"]) == ("btc_usdt", 2)


async def test_errors_and_the_date_header():
    async with still("qb") as qb:
        assert await qb.get("/api/v1/market/trade", symbol="no_pe") == {
            "status": "error",
            "errorCode": "2001",
        }
        assert (await qb.get("/api/v1/market/depth", symbol="btc_usdt", type=1))["errorCode"] == "1001"
        qb.market.advance(4500)
        date = (await qb.response("/api/v1/market/tickers")).headers["Date"]
    assert parsedate_to_datetime(date).timestamp() == qb.market.clock.now_ms() // 1000
    assert "ws_url" not in qb.venue_table()
