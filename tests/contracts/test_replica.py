import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.contracts.events import book
from tickbus_contracts import BookReplica
from tickbus_contracts.queries import Reply


def reply(*data):
    fields = {"time_us": None, "truncated": False, "complete": True, "error": None}
    return Reply(type="reply.v1", venue="ix", data=list(data), **fields)


def replica_of(*events, **options):
    replica = BookReplica(**options)
    for event in events:
        replica.apply(event)
    return replica


def test_levels_are_best_first_and_zero_deletes():
    snapshot = book(1, snapshot=True, bids=[(9, 1), (8, 1)], asks=[(11, 1)])
    replica = replica_of(snapshot, book(2, bids=[(10, 2), (9, 0), (7, 0)], asks=[(100, 3)]))
    assert (replica.bids(), replica.asks()) == ([(10, 2), (8, 1)], [(11, 1), (100, 3)])
    assert (replica.bids(1), replica.asks(1), replica.bids(0)) == ([(10, 2)], [(11, 1)], [])


def test_after_a_loss_it_shows_nothing_until_a_reply_bridges_it():
    replica = replica_of(book(1, snapshot=True, bids=[(9, 1)]), book(3), book(4, bids=[(8, 4)]))
    assert (replica.synced, replica.bids()) == (False, [])
    assert not replica.recover(reply(book(9, "of-its-own", snapshot=True)))
    assert replica.recover(reply(book(3, snapshot=True, bids=[(9, 3)])))
    assert (replica.seq, replica.bids()) == (4, [(9, 3), (8, 4)])


def test_a_new_epoch_needs_its_snapshot_and_the_old_one_cannot_come_back():
    old = book(1, snapshot=True, bids=[(9, 1)])
    replica = replica_of(old, book(2, "b"))
    assert not replica.synced
    assert replica.apply(book(1, "b", snapshot=True, bids=[(5, 1)]))
    assert not replica.apply(old)
    assert replica.bids() == [(5, 1)]


def test_a_reply_that_overtakes_the_last_deltas_of_the_old_epoch_does_no_harm():
    replica = BookReplica()
    assert replica.recover(reply(book(1, "b", snapshot=True, receive_time_us=2000)))
    assert not replica.apply(book(90, "a"))
    assert replica.apply(book(1, "b", snapshot=True, receive_time_us=2000))


def test_it_holds_a_bounded_number_of_deltas():
    replica = replica_of(*map(book, range(2, 12)), buffer=5)
    assert not replica.apply(book(5, snapshot=True))
    assert replica.apply(book(6, snapshot=True))


def test_it_refuses_another_stream():
    with pytest.raises(ValueError, match="ETH-USDT"):
        replica_of(book(1), book(2, symbol="ETH-USDT"))


@given(st.lists(st.tuples(st.integers(1, 6), st.integers(0, 2)), min_size=1, max_size=20), st.data())
def test_whatever_is_lost_repeated_or_late_a_synced_book_is_right(changes, data):
    states, events = {1: {}}, [book(1, snapshot=True)]
    for seq, (price, amount) in enumerate(changes, 2):
        states[seq] = {p: a for p, a in (states[seq - 1] | {price: amount}).items() if a}
        whole = seq % 7 == 0
        events.append(book(seq, snapshot=whole, asks=states[seq].items() if whole else [(price, amount)]))
    replica, highest = BookReplica(), 0
    for event in data.draw(st.lists(st.sampled_from(events))) + data.draw(st.permutations(events)):
        replica.apply(event)
        highest = max(highest, event.seq)
        assert replica.asks() == (sorted(states[highest].items()) if replica.synced else [])
    assert replica.synced
