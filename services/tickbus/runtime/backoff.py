"""Delays between retries."""

import random
from collections.abc import Iterator


def backoff(first: float, longest: float) -> Iterator[float]:
    """Double from `first` to `longest`, each less up to a third, so that clients do not retry in step."""
    delay = min(first, longest)
    while True:
        yield delay * random.uniform(2 / 3, 1)
        delay = min(delay * 2, longest)
