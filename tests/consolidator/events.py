"""Quotes and statuses as a worker would publish them."""

from collections import Counter

from tickbus_contracts import Quote, Status


class Source:
    """One run of one venue's worker."""

    def __init__(self, venue, epoch="one"):
        self._venue, self._epoch, self._seqs = venue, epoch, Counter()
        self.time_us = 1_790_000_000_000_000

    def quote(self, bid, ask, *, bid_amount="1", ask_amount="1", symbol="BTC-USDT"):
        return Quote(
            **self._envelope("quote", symbol),
            event_time_us=self.time_us - 500,
            bid_price=bid,
            bid_amount=bid and bid_amount,
            ask_price=ask,
            ask_amount=ask and ask_amount,
        )

    def status(self, state, *, channel="quote", symbol="BTC-USDT"):
        envelope = self._envelope("status", symbol)
        return Status(**envelope, event_time_us=None, channel=channel, state=state, reason=None)

    def _envelope(self, kind, symbol):
        self._seqs[kind, symbol] += 1
        self.time_us += 1000
        return {
            "type": f"{kind}.v1",
            "venue": self._venue,
            "symbol": symbol,
            "epoch": self._epoch,
            "seq": self._seqs[kind, symbol],
            "receive_time_us": self.time_us,
        }
