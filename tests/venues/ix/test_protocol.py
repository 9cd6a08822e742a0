import pytest

from tests.venues.support import answer, protocol_of, receive, reply, serve, session_of
from tickbus.errors import UsageError
from tickbus.venues.calls import Cursor, VenueError
from tickbus.venues.outputs import Rejected, Subscription

NATIVES = {"EOS-ETH": "EOS_ETH", "BTC-USDT": "BTC_USDT", "ETH-BTC": "ETH_BTC"}
MINUTE_MS = 60_000


def ok(data):
    return {"code": 0, "data": data}


def deal(time_ms, price="1", side="buy"):
    return {"time": time_ms, "side": side, "values": [price, "2"]}


def candle(time_ms, *extra):
    return {
        "time": time_ms,
        "pair": "EOS_ETH",
        "values": ["2", "3", "1", "4", "5", "6", "2", "7", "8", *extra],
    }


def paths(channel, symbols=("EOS-ETH",), whole_market=False, **options):
    wanted = [Subscription(symbol, channel) for symbol in symbols]
    return set(protocol_of("ix", NATIVES, **options).paths(wanted, whole_market=whole_market).values())


@pytest.mark.parametrize(
    ("channel", "path"),
    [
        ("trade", "/v1/deal/EOS_ETH"),
        ("book", "/v1/orderbook/EOS_ETH/0/1/20"),
        ("ticker", "/v1/ticker/EOS_ETH"),
        ("candle.1m", "/v1/history/EOS_ETH/1m"),
        ("candle.1mo", "/v1/history/EOS_ETH/1M"),
    ],
)
def test_each_channel_has_its_path(channel, path):
    assert paths(channel) == {path}


def test_book_options_may_come_as_text_from_the_environment():
    assert paths("book", book_offset="2", book_accuracy="5", book_size="10") == {
        "/v1/orderbook/EOS_ETH/2/5/10"
    }


@pytest.mark.parametrize(("key", "value"), [("book_offset", 11), ("book_accuracy", 3), ("book_size", "7")])
def test_a_book_option_that_the_venue_lacks_is_named(key, value):
    with pytest.raises(UsageError, match=f"venues.ix.{key}"):
        protocol_of("ix", **{key: value})


def test_many_symbols_or_all_share_the_market_wide_channels():
    assert paths("ticker", whole_market=True) == {"/v1/market/tickers"}
    assert paths("candle.1mo", NATIVES, market_wide_from=3) == {"/v1/market/histories/1M"}
    assert len(paths("ticker", NATIVES, market_wide_from=4)) == 3
    assert len(paths("trade", NATIVES, whole_market=True)) == 3


def test_a_market_wide_channel_serves_only_its_own_subscriptions():
    protocol = protocol_of("ix", NATIVES, market_wide_from=2)
    session = session_of(protocol, ("EOS-ETH", "ticker"), ("BTC-USDT", "ticker"))
    push = ok([{"time": 1, "pair": pair, "current": "1"} for pair in [*NATIVES.values(), "NEW_USDT"]])
    assert [each.symbol for each in receive(session, push)] == ["EOS-ETH", "BTC-USDT"]
    session.unsubscribe([Subscription("EOS-ETH", "ticker")])
    assert [each.symbol for each in receive(session, push)] == ["BTC-USDT"]


def pushed_trades(*pushes):
    session = session_of(protocol_of("ix", NATIVES), ("EOS-ETH", "trade"))
    return [output for push in pushes for output in receive(session, ok(push))]


def test_deals_of_one_millisecond_keep_their_order_whichever_way_they_are_listed():
    deals = [deal(1, "1"), deal(2, "2"), deal(2, "3"), deal(3, "4")]
    assert [trade.price for trade in pushed_trades(deals)] == ["1", "2", "3", "4"]
    assert [trade.price for trade in pushed_trades(deals[::-1])] == ["1", "2", "3", "4"]
    assert [trade.price for trade in pushed_trades([deal(2, "3"), deal(2, "2")])] == ["2", "3"]


def test_twins_get_the_same_ids_over_two_pushes_as_in_one_reply():
    pushed = pushed_trades([deal(5)], [deal(5)])
    fetched = answer(protocol_of("ix", NATIVES).latest_trades("EOS-ETH", 2), ok([deal(5), deal(5)])).result
    assert pushed == fetched
    assert pushed[0].trade_id != pushed[1].trade_id


def test_a_side_comes_in_either_case():
    assert [trade.side for trade in pushed_trades([deal(2, side="SELL"), deal(1, side="Buy")])] == [
        "buy",
        "sell",
    ]


def test_a_bad_deal_costs_only_itself():
    *trades, rejected = pushed_trades([deal(3), deal(2, "NaN"), deal(1)])
    assert [trade.event_time_us for trade in trades] == [1000, 3000]
    assert rejected == Rejected("not a number: 'NaN'", b'{"time":2,"side":"buy","values":["NaN","2"]}')


def test_values_beyond_the_documented_ones_are_ignored():
    session = session_of(protocol_of("ix", NATIVES), ("EOS-ETH", "candle.1m"))
    assert receive(session, ok([candle(0, "9", "10")])) == receive(session, ok([candle(0)]))


def test_an_empty_side_of_a_ticker_is_null():
    session = session_of(protocol_of("ix", NATIVES), ("EOS-ETH", "ticker"))
    (ticker,) = receive(
        session, ok({"time": 1, "current": "1", "highest_bid": "0", "highest_bid_amount": "0"})
    )
    assert (ticker.bid_price, ticker.bid_amount) == (None, None)


def deals_venue(deals):
    return lambda request: ok(deals[::-1][: request.params["size"]])


def test_the_list_of_deals_grows_until_it_reaches_the_cursor():
    deals = [deal(n // 3) for n in range(3000)]
    call = protocol_of("ix", NATIVES).trades_from("EOS-ETH", Cursor(800_000, 10**9))
    exchange = serve(call, deals_venue(deals))
    assert [request.params["size"] for request in exchange.requests] == [200, 1000]
    # The list was cut among three twins, and the one that is left would have had the first one's id.
    assert exchange.result.items == pushed_trades(deals)[2001:]


def test_the_latest_trades_before_a_time_are_found():
    deals = [deal(n) for n in range(1000)]
    trades = serve(protocol_of("ix", NATIVES).latest_trades("EOS-ETH", 5, 700_000), deals_venue(deals)).result
    assert {696_000, 700_000} <= {trade.event_time_us for trade in trades}


KEPT = {"whole": slice(None), "oldest": slice(300), "newest": slice(-300, None)}


def candles_venue(minutes, kept):
    def venue(request):
        params = request.params
        if "size" in params:
            return ok([candle(n * MINUTE_MS) for n in minutes[::-1][: params["size"]]])
        within = [n for n in minutes if params["begin"] <= n * MINUTE_MS <= params["end"]]
        return ok([candle(n * MINUTE_MS) for n in within[KEPT[kept]]])

    return venue


def minutes_of(candles):
    return [each.open_time_us // (MINUTE_MS * 1000) for each in candles]


@pytest.mark.parametrize("kept", KEPT)
@pytest.mark.parametrize("until", [None, 4000])
def test_the_latest_candles_have_no_hole_even_if_the_venue_caps_its_replies(until, kept):
    call = protocol_of("ix", NATIVES).latest_candles(
        "EOS-ETH", "1m", 2500, until and until * MINUTE_MS * 1000
    )
    candles = serve(call, candles_venue(range(5001), kept)).result
    assert minutes_of(candles)[-2500:] == list(range((until or 5000) - 2499, (until or 5000) + 1))


@pytest.mark.parametrize("kept", KEPT)
def test_paging_crosses_the_years_before_a_listing_in_few_requests(kept):
    protocol, listed = protocol_of("ix", NATIVES), range(29_000_000, 29_002_500)
    cursor, found, requests = Cursor(0, listed[-1] * MINUTE_MS * 1000), [], 0
    while cursor:
        exchange = serve(protocol.candles_from("EOS-ETH", "1m", cursor), candles_venue(listed, kept))
        cursor, requests = exchange.result.next, requests + len(exchange.requests)
        found += exchange.result.items
    assert minutes_of(found) == list(listed)
    assert requests < 35


def test_an_error_page_is_a_venue_error():
    with pytest.raises(VenueError, match="HTTP 404"):
        answer(protocol_of("ix").instruments(), reply("<html>", 404))
