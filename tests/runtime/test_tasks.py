import asyncio
from itertools import islice

import pytest

from tickbus.runtime.backoff import backoff
from tickbus.runtime.tasks import Background, race


async def fail():
    raise KeyError("boom")


async def idle(stopped):
    try:
        await asyncio.Future()
    finally:
        stopped.append(True)


async def test_a_race_ends_with_its_first_failure_and_leaves_nothing_running():
    stopped = []
    with pytest.raises(KeyError):
        await race(idle(stopped), fail())
    assert stopped == [True]


async def test_a_background_failure_reaches_the_supervisor():
    tasks, stopped = Background(), []
    tasks.start(idle(stopped))
    tasks.start(fail())
    with pytest.raises(KeyError):
        await tasks.supervise()
    assert (stopped, len(tasks)) == ([True], 0)


def test_delays_double_up_to_the_longest_with_jitter():
    delays = list(islice(backoff(1, 8), 6))
    assert all(most * 2 / 3 <= delay <= most for delay, most in zip(delays, [1, 2, 4, 8, 8, 8], strict=True))
    assert len(set(delays)) == 6
