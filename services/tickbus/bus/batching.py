"""Packing the events that are already waiting into one message for each stream."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from tickbus.bus.message import JSON_LINES, Message, Route
from tickbus_contracts.routing import Exchanges

MAX_BATCH_BYTES = 256 * 1024
"""A batch ends with the event that takes it past this size."""


class Batcher:
    """Sends market data to the batch exchange, and with `singles` to the ordinary one as well."""

    def __init__(self, exchanges: Exchanges, *, singles: bool) -> None:
        self._market, self._batch = exchanges.market, exchanges.market_batch
        self._singles = singles
        self._routes: dict[Route, Route] = {}

    def pack(self, parcel: list[Message]) -> list[Message]:
        streams: defaultdict[Route, list[Message]] = defaultdict(list)
        for message in parcel:
            streams[message[0]].append(message)
        packed = list(parcel) if self._singles else []
        for route, messages in streams.items():
            if route.exchange == self._market:
                packed += self._batches(route, messages)
            elif not self._singles:
                packed += messages
        return packed

    def _batches(self, route: Route, messages: list[Message]) -> Iterator[Message]:
        if route not in self._routes:
            self._routes[route] = replace(route, exchange=self._batch, content_type=JSON_LINES)
        lines: list[bytes] = []
        size = 0
        for remaining, (_, body, last_id, _) in enumerate(messages, 1 - len(messages)):
            lines.append(body)
            size += len(body)
            if size >= MAX_BATCH_BYTES or remaining == 0:
                # The id names the events inside, so only a batch of the very same events repeats it.
                yield self._routes[route], b"\n".join(lines), b"%b/%d" % (last_id, len(lines)), None
                lines, size = [], 0
