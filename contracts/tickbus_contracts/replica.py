"""A consumer's copy of one order book."""

from bisect import bisect_left, insort
from collections import OrderedDict, deque
from collections.abc import Iterable
from decimal import Decimal

from tickbus_contracts.market import Book, Level
from tickbus_contracts.queries import Reply


class _Side:
    def __init__(self, levels: Iterable[Level] = ()) -> None:
        self.amounts = {price: amount for price, amount in levels if amount}
        self.prices = sorted(self.amounts)

    def update(self, levels: Iterable[Level]) -> None:
        for price, amount in levels:
            if amount:
                if price not in self.amounts:
                    insort(self.prices, price)
                self.amounts[price] = amount
            elif self.amounts.pop(price, None) is not None:
                del self.prices[bisect_left(self.prices, price)]


class BookReplica:
    """Give it every event of one `book` stream. It drops repeats by itself.

    Before the first snapshot and after a loss it is not `synced`, and shows no levels rather than wrong
    ones. It holds the last `buffer` deltas meanwhile, and is whole again when the skipped delta arrives
    late, at the next snapshot, or when `recover` is given the reply to `query.book.v1`.
    """

    def __init__(self, buffer: int = 10_000) -> None:
        self.epoch: str | None = None
        self.seq = 0
        """The last event applied in this epoch, or 0."""
        self._buffer = buffer
        self._stream: str | None = None
        self._bids, self._asks = _Side(), _Side()
        self._highest_seq = self._newest_us = 0
        self._held: OrderedDict[int, Book] = OrderedDict()
        self._past_epochs: deque[str | None] = deque(maxlen=16)

    @property
    def synced(self) -> bool:
        return 0 < self.seq == self._highest_seq

    def bids(self, depth: int | None = None) -> list[Level]:
        """The best `depth` bids, or all, highest price first."""
        prices = self._bids.prices[: None if depth is None else -depth - 1 : -1] if self.synced else []
        return [(price, self._bids.amounts[price]) for price in prices]

    def asks(self, depth: int | None = None) -> list[Level]:
        """The best `depth` asks, or all, lowest price first."""
        prices: list[Decimal] = self._asks.prices[:depth] if self.synced else []
        return [(price, self._asks.amounts[price]) for price in prices]

    def apply(self, event: Book) -> bool:
        """Return whether the book has moved on and is synced. Raises ValueError for another stream's."""
        self._stream = self._stream or event.stream
        if event.stream != self._stream:
            raise ValueError(f"this is the replica of {self._stream}, not of {event.stream}")
        if event.epoch != self.epoch:
            if event.epoch in self._past_epochs and event.receive_time_us <= self._newest_us:
                return False
            self._start_epoch(event.epoch)
        if event.seq <= self.seq:
            return False
        self._highest_seq = max(self._highest_seq, event.seq)
        self._newest_us = max(self._newest_us, event.receive_time_us)
        if event.snapshot:
            self._bids, self._asks, self.seq = _Side(event.bids), _Side(event.asks), event.seq
            self._held = OrderedDict((seq, held) for seq, held in self._held.items() if seq > event.seq)
        else:
            self._held[event.seq] = event
        while self.seq and (delta := self._held.pop(self.seq + 1, None)):
            self._bids.update(delta.bids)
            self._asks.update(delta.asks)
            self.seq = delta.seq
        if len(self._held) > self._buffer:
            self._held.popitem(last=False)
        return self.synced

    def recover(self, reply: Reply) -> bool:
        """Take the reply to a `query.book.v1` that had no `depth`, and return whether the book is synced.

        A snapshot that is not of the stream's epoch is left alone, since no delta would go on from it.
        """
        for event in reply.data:
            if isinstance(event, Book) and self.epoch in (None, event.epoch):
                self.apply(event)
        return self.synced

    def _start_epoch(self, epoch: str) -> None:
        self._past_epochs.append(self.epoch)
        self.epoch = epoch
        self.seq = self._highest_seq = self._newest_us = 0
        self._held.clear()
