"""One side of an order book."""

from bisect import bisect_left
from collections.abc import Iterable
from decimal import Decimal

from tickbus.venues.events import Level


class Ladder:
    """Levels in price order. Changing a known level, the common case, is one dictionary write."""

    def __init__(self, *, bids: bool) -> None:
        self._bids = bids
        self._amounts: dict[str, str] = {}
        # Both run from worst to best, since most changes are near the best and a list's end is cheap.
        self._ranks: list[Decimal] = []
        self._prices: list[str] = []

    def __len__(self) -> int:
        return len(self._prices)

    def replace(self, levels: Iterable[Level]) -> None:
        self._amounts = {price: amount for price, amount in dict(levels).items() if amount != "0"}
        ranked = sorted((self._rank(price), price) for price in self._amounts)
        self._ranks = [rank for rank, _ in ranked]
        self._prices = [price for _, price in ranked]

    def update(self, levels: Iterable[Level]) -> None:
        """Set totals. "0" deletes a level, and deleting an absent one is harmless."""
        amounts = self._amounts
        for price, amount in levels:
            if amount != "0":
                if price not in amounts:
                    rank = self._rank(price)
                    index = bisect_left(self._ranks, rank)
                    self._ranks.insert(index, rank)
                    self._prices.insert(index, price)
                amounts[price] = amount
            elif amounts.pop(price, None) is not None:
                index = bisect_left(self._ranks, self._rank(price))
                del self._ranks[index], self._prices[index]

    def trim(self, depth: int) -> list[str]:
        """Cut to the best `depth` levels, and return the prices that were cut."""
        cut = self._prices[:-depth]
        for price in cut:
            del self._amounts[price]
        del self._ranks[:-depth], self._prices[:-depth]
        return cut

    def top(self, depth: int | None = None) -> list[Level]:
        """The best `depth` levels, or all, best first."""
        prices = self._prices[-depth:] if depth else self._prices
        return [(price, self._amounts[price]) for price in reversed(prices)]

    def _rank(self, price: str) -> Decimal:
        # Negating in the text is exact, where the minus operator would round at 28 digits.
        return Decimal(price if self._bids else "-" + price)
