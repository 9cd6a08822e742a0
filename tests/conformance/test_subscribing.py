"""Subscribing, and being refused."""

import pytest

from tests.conformance.trial import BTC, ETH, STREAMED, SYMBOLS, WITH_CANDLES, eventually, simulator, trial_of
from tests.support.waiting import until
from tickbus.errors import UsageError
from tickbus.venues.registry import find_protocol


async def test_every_channel_tells_what_the_ledger_holds(name):
    async with simulator(name) as sim, trial_of(sim) as trial:
        for count in (1, 3, 25):
            await trial.trade(count)
        trial.assert_nothing_lost()
        assert trial.troubles() == set()
        assert not trial.heard.of("trade", backfilled=True)


@pytest.mark.parametrize(
    ("name", "options", "depth"),
    [
        ("htx", {"book_channel": "mbp.20"}, 20),
        ("htx", {"book_channel": "mbp.refresh.5"}, 5),
        ("okx", {"book_channel": "books5", "trade_channel": "trades-all"}, 5),
        ("kraken", {"book_depth": 25}, 25),
        ("ceres", {"symbol_field": "symbol"}, 10),
    ],
)
async def test_a_protocols_other_ways_tell_the_same(name, options, depth):
    async with simulator(name) as sim, trial_of(sim, **options) as trial:
        trial.depth = depth
        for count in (1, 25):
            await trial.trade(count)
        trial.assert_nothing_lost()
        assert trial.troubles() == set()


async def test_a_market_that_runs_at_the_venues_own_cadence(name):
    async with simulator(name, throttle=True) as sim, trial_of(sim, channels=["trade", "book"]) as trial:
        await trial.trade(1)
        sim.market.set_rate(200)
        await until(lambda: sim.market.trade_count > 60)
        sim.market.pause()
        await trial.until_agreed()
        trial.assert_nothing_lost()


async def test_instruments_are_published_as_the_venue_lists_them(name):
    if not find_protocol(name).lists_instruments:
        pytest.skip("it has no list")
    symbols = [BTC, "DOGE-USD", "ETH-BTC"]
    async with (
        simulator(name, symbols=symbols) as sim,
        trial_of(sim, symbols="all", channels=["trade"]) as trial,
    ):
        instruments = trial.heard.of("instrument")
        assert sorted(f"{each.base}-{each.quote}" for each in instruments if each.active) == symbols
        for each in instruments:
            listing = sim.market.listings[each.symbol]
            assert each.price_step is None or f"{each.price_step:f}" == listing.price(1)
            assert each.amount_step is None or f"{each.amount_step:f}" == listing.amount(1)
        await trial.trade()


@pytest.mark.parametrize("name", WITH_CANDLES)
async def test_every_interval_has_its_candles(name):
    channels = [f"candle.{interval}" for interval in find_protocol(name).intervals]
    async with simulator(name, symbols=[BTC]) as sim, trial_of(sim, channels=channels) as trial:
        await trial.trade()
        trial.assert_nothing_lost()


@pytest.mark.parametrize("name", WITH_CANDLES)
async def test_each_candle_closes_once_even_across_an_empty_period(name):
    async with simulator(name) as sim, trial_of(sim, channels=["candle.1m"]) as trial:
        await trial.trade()
        for periods in (1, 2):
            for _ in range(periods):
                sim.market.next_candle()
            await trial.trade()
        assert len([each for each in trial.heard.of("candle", BTC, closed=True) if each.volume]) >= 2
        trial.assert_nothing_lost()


async def test_twins_are_both_published(name):
    async with simulator(name) as sim, trial_of(sim, channels=["trade"]) as trial:
        first = sim.market.trade(BTC)
        sim.market.trade(BTC, time_ms=first.time_ms)
        await trial.until_agreed(BTC)


async def test_a_symbol_that_the_venue_lacks_is_refused(name):
    async with simulator(name) as sim:
        if find_protocol(name).lists_instruments:
            with pytest.raises(UsageError, match=f"has no NO-SUCH; it has {BTC}, {ETH}"):
                async with trial_of(sim, symbols=[*SYMBOLS, "NO-SUCH"]):
                    pass
            return
        async with trial_of(sim, symbols=[*SYMBOLS, "NO-SUCH"]) as trial:
            await until(
                lambda: {trial.heard.state("NO-SUCH", each) for each in trial.channels} == {"unavailable"}
            )
            await trial.trade()


async def test_a_delisted_symbol_costs_only_itself_and_can_return(name):
    async with simulator(name) as sim, trial_of(sim, instruments_interval=0.1) as trial:
        await trial.trade(1)
        sim.faults.delist(ETH)
        sim.faults.drop_connections()

        def is_unavailable():
            assert {trial.heard.state(ETH, each) for each in trial.channels} == {"unavailable"}

        await eventually(is_unavailable)
        await trial.until_live(BTC)
        await trial.trade(10, BTC)
        assert trial.heard.quarantined == []
        sim.market.add(ETH)
        sim.faults.drop_connections()
        await trial.until_live()
        await trial.trade(10, ETH)


@pytest.mark.parametrize(
    "name", [name for name in STREAMED if name not in ("ix", "sfex")]
)  # they have no acks
async def test_a_subscription_whose_ack_never_comes_is_made_again(name):
    async with simulator(name) as sim:
        sim.faults.withhold_ack(BTC, "trade")
        async with trial_of(sim, channels=["trade"], ack_timeout=0.2) as trial:
            assert trial.heard.of(
                "status", BTC, state="stale", reason="the subscription was not acknowledged"
            )
            await trial.trade()


async def test_a_symbol_can_be_dropped_and_taken_up_again(name):
    async with simulator(name) as sim, trial_of(sim, channels=["book", "ticker"]) as trial:
        await trial.trade()
        trial.reader.selection.switch([ETH], trial.channels, on=False)
        trial.reader.arrange()
        heard_before = len(trial.heard.events)
        sim.market.step(5, ETH)
        await trial.trade(5, BTC)
        assert {each.symbol for each in trial.heard.events[heard_before:]} == {BTC}
        trial.reader.selection.switch([ETH], trial.channels, on=True)
        trial.reader.arrange()
        sim.market.step(1, ETH)
        await trial.until_live()
        await trial.trade()
        trial.assert_nothing_lost()
