from hypothesis import given
from hypothesis import strategies as st

from tickbus.venues.trade_ids import TradeIds

# Few values, so that twins are common, and so are near misses such as 1 at 11 beside 11 at 1.
numbers = st.sampled_from(["1", "11", "1.1"])
deal = st.tuples(st.integers(0, 4), numbers, numbers, st.sampled_from(["buy", "sell"]))
tapes = st.lists(deal, max_size=40).map(lambda deals: sorted(deals, key=lambda each: each[0]))


def ids_of(deals):
    ids = TradeIds("BTC-USDT")
    return [ids.trade(*each).trade_id for each in deals]


def test_the_ids_of_version_1_never_change():
    assert ids_of([(1529811082258000, "0.017262", "16.1633", "buy")] * 2) == [
        "1529811082258000-2917e1a7a60f-0",
        "1529811082258000-2917e1a7a60f-1",
    ]


@given(tapes)
def test_no_two_trades_share_an_id(deals):
    assert len(set(ids_of(deals))) == len(deals)


@given(tapes, st.integers(0, 4))
def test_a_run_that_starts_later_gives_the_same_ids(deals, start_us):
    later = [each for each in deals if each[0] >= start_us]
    assert ids_of(later) == ids_of(deals)[len(deals) - len(later) :]


@given(tapes.flatmap(lambda deals: st.tuples(st.just(deals), st.permutations(deals))))
def test_the_order_of_arrival_does_not_change_the_ids(both):
    ordered, shuffled = both
    assert set(zip(ids_of(ordered), ordered, strict=True)) == set(
        zip(ids_of(shuffled), shuffled, strict=True)
    )


def test_twins_are_still_told_apart_after_a_long_run():
    ids = ids_of([(time_us, "1", "1", "buy") for time_us in range(1000) for _ in range(2)])
    assert len(set(ids)) == 2000
