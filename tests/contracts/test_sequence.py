import pickle

from hypothesis import given
from hypothesis import strategies as st

from tests.contracts.events import candle, trade
from tickbus_contracts import Check, SequenceChecker


def checks(*events, **options):
    checker = SequenceChecker(**options)
    return [checker.check(event) for event in events]


def test_a_skipped_event_is_missing_until_it_arrives_late():
    assert checks(*map(trade, [1, 4, 3, 3, 4, 5])) == [
        Check(),
        Check(missed=2),
        Check(late=True),
        Check(repeat=True),
        Check(repeat=True),
        Check(),
    ]


def test_joining_late_is_no_loss_but_missing_the_start_of_an_epoch_is():
    assert checks(trade(50), trade(3, "b", id=60)) == [Check(), Check(missed=2, new_epoch=True)]


def test_the_spool_of_an_epoch_from_before_we_joined_is_no_loss():
    spooled = trade(700, "old", id=5, receive_time_us=1)
    assert checks(trade(50), spooled, trade(51)) == [Check(), Check(late=True, new_epoch=True), Check()]


def test_streams_are_apart():
    assert checks(trade(1), trade(1, symbol="ETH-USDT"), trade(1, venue="qb")) == [Check()] * 3


def test_a_new_epoch_may_repeat_a_closed_candle_but_updates_of_an_open_one_pass():
    first = [candle(1, "a", 60, False), candle(2, "a", 60, True), candle(3, "a", 120, False)]
    second = [candle(1, "b", 60, True), candle(2, "b", 120, False), candle(3, "b", 120, True)]
    assert [check.repeat for check in checks(*first, *second)] == [False, False, False, True, False, False]


def test_a_trade_older_than_memory_is_not_dropped_on_a_guess():
    assert checks(*map(trade, [1, 2, 3]), trade(1, "b"), remember=2)[-1] == Check(late=True, new_epoch=True)


def test_memory_levels_off():
    checker, sizes = SequenceChecker(remember=50), []
    for epoch in range(100, 124):
        for seq in range(2, 2400 if epoch % 12 == 3 else 100, 2):
            checker.check(trade(seq, str(epoch), id=epoch * 10_000 + seq))
        sizes.append(len(pickle.dumps(checker)))
    assert max(sizes[12:]) < max(sizes[:12]) * 1.05


@given(st.lists(st.integers(1, 30)))
def test_in_any_order_each_event_passes_once_and_the_rest_are_missing(numbers):
    checker, numbers = SequenceChecker(), [5, *numbers]
    passed = [seq for seq in numbers if not checker.check(trade(seq)).repeat]
    assert passed == list(dict.fromkeys(numbers))
    assert checker.missing == len(set(range(5, max(numbers))) - set(numbers))
    assert checker.repeats == len(numbers) - len(passed)


@given(st.lists(st.tuples(st.integers(1, 20), st.integers(1, 15)), min_size=1, max_size=6), st.randoms())
def test_epochs_that_overlap_and_interleave_give_each_trade_once(spans, random):
    runs = [
        [trade(seq, f"e{index}", id=start + seq) for seq in range(1, length + 1)]
        for index, (start, length) in enumerate(spans)
    ]
    ids = {event.trade_id for run in runs for event in run}
    checker, passed = SequenceChecker(), []
    while runs := [run for run in runs if run]:
        event = random.choice(runs).pop(0)
        if not checker.check(event).repeat:
            passed.append(event.trade_id)
    assert sorted(passed) == sorted(ids)
    assert checker.missing == 0


def test_a_merged_trade_that_a_later_epoch_backfills_in_parts_is_a_repeat():
    checker = SequenceChecker(remember=5)
    checker.check(trade(1, id=10**12 + 3, first_trade_id="1"))
    repeats = [checker.check(trade(seq, "b", id=10**12 + seq)).repeat for seq in (1, 2, 3, 4)]
    assert repeats == [True, True, True, False]
