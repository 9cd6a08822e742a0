import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.venues.support import NOWHERE, protocol_of, receive, sent, serve
from tickbus.errors import UsageError
from tickbus.settings import VenueSettings
from tickbus.venues.calls import Cursor
from tickbus.venues.outputs import Rejected, Subscribed, Subscription
from tickbus.venues.registry import configure

MINUTE_MS = 60_000


def ceres(**options):
    return protocol_of("ceres", {"BTC-USDT": "BTC/USDT"}, exchange="HUOBI", **options)


def gateway(rows, cap, newest_first):
    """The document's three ways to combine `begin`, `end` and `size`, with a cap of its own on `size`."""

    def venue(request):
        params = request.params
        found = [
            row for row in rows if params.get("begin", 0) <= int(row["time"]) <= params.get("end", 10**13)
        ]
        if "size" in params:
            size = min(params["size"], cap)
            found = found[:size] if "begin" in params else found[-size:]
        return {"detail": found[::-1] if newest_first else found}

    return venue


def all_pages(first_page, cursor, venue):
    items = []
    while cursor:
        page = serve(first_page(cursor), venue).result
        items, cursor = items + page.items, page.next
    return items


@pytest.mark.parametrize(
    ("table", "key"),
    [
        (NOWHERE, "exchange"),
        ({"exchange": "HUOBI", "rest_url": NOWHERE["rest_url"]}, "ws_url"),
        ({"exchange": "HUOBI", "ws_url": NOWHERE["ws_url"]}, "rest_url"),
        ({"exchange": "HUOBI", "symbols": "all", **NOWHERE}, "symbols"),
    ],
)
def test_what_a_gateway_cannot_do_without_is_named(table, key):
    with pytest.raises(UsageError, match=f"venues.ceres.{key}"):
        configure("ceres", VenueSettings(**table))


def test_a_later_gateway_is_sent_symbol_for_contract():
    protocol, address = ceres(symbol_field="symbol"), {"exchange": "HUOBI", "symbol": "BTC/USDT"}
    outputs = protocol.session("").subscribe([Subscription("BTC-USDT", "trade")])
    assert sent(outputs) == [[{"msg_type": "subscribe-trade", **address}]]
    assert next(protocol.book("BTC-USDT")).params == address


def test_a_bad_ack_costs_only_itself():
    ack = {"msg_type": "subscribed-trade", "contract": "BTC/USDT", "code": "200"}
    assert receive(ceres().session(""), [{}, ack]) == [
        Subscribed(Subscription("BTC-USDT", "trade")),
        Rejected("missing field 'msg_type'", b"{}"),
    ]


@settings(max_examples=40)
@given(st.lists(st.integers(0, 25), min_size=1, max_size=12), st.sampled_from([10, 17, 500]), st.booleans())
def test_paging_either_way_gives_every_twin_the_id_that_it_had_live(bursts, cap, newest_first):
    rows = [
        {"time": str(1000 + ms), "price": "1", "volume": "2", "side": "s"}
        for ms, twins in enumerate(bursts)
        for _ in range(twins)
    ]
    protocol, venue = ceres(), gateway(rows, cap, newest_first)
    session = protocol.session("")
    live = [receive(session, {"msg_type": "push-trade", "contract": "BTC/USDT", **row})[0] for row in rows]
    assert all_pages(lambda at: protocol.trades_from("BTC-USDT", at), Cursor(0, 10**7), venue) == live
    assert serve(protocol.latest_trades("BTC-USDT", 1000), venue).result == live


@pytest.mark.parametrize("newest_first", [False, True])
def test_candles_are_paged_past_a_cap_either_way(newest_first):
    prices = dict.fromkeys(["open", "high", "low", "close", "volume"], "1")
    protocol = ceres()
    venue = gateway([{"time": str(n * MINUTE_MS), **prices} for n in range(700)], 200, newest_first)
    times = [n * MINUTE_MS * 1000 for n in range(700)]
    forwards = all_pages(lambda at: protocol.candles_from("BTC-USDT", "1m", at), Cursor(0, times[-1]), venue)
    assert [each.open_time_us for each in forwards] == times
    backwards = serve(protocol.latest_candles("BTC-USDT", "1m", 550, times[599]), venue).result
    assert [each.open_time_us for each in backwards] == times[50:600]
