"""Exchanges and queues as data, so that one description serves to declare, print and export them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from tickbus_contracts.routing import Exchanges

QUARANTINE_LENGTH = 10_000


@dataclass(frozen=True)
class Exchange:
    """A durable topic exchange."""

    name: str


class Binding(NamedTuple):
    exchange: str
    key: str


@dataclass(frozen=True)
class Queue:
    """A durable queue or, with no name, a private one that ends with its connection."""

    name: str = ""
    bindings: tuple[Binding, ...] = ()
    arguments: Mapping[str, str | int | bool] = field(default_factory=dict)


def private_queue(*bindings: Binding, length: int = 100_000) -> Queue:
    """A queue that drops its oldest messages past `length`, so a slow reader cannot fill the broker."""
    return Queue(bindings=bindings, arguments={"x-max-length": length})


def quarantine_queue(exchanges: Exchanges) -> Queue:
    return Queue(
        exchanges.quarantine, (Binding(exchanges.quarantine, "v1.*"),), {"x-max-length": QUARANTINE_LENGTH}
    )


def checkpoint_exchange(exchanges: Exchanges) -> Exchange:
    return Exchange(f"{exchanges.prefix}.checkpoints")


def checkpoint_queue(exchanges: Exchanges, venue: str, shard_index: int) -> Queue:
    """Holds one message: how far the active worker has published."""
    exchange = checkpoint_exchange(exchanges).name
    binding = Binding(exchange, f"v1.{venue}.{shard_index}")
    return Queue(f"{exchange}.{venue}.{shard_index}", (binding,), {"x-max-length": 1})


def lock_name(exchanges: Exchanges, role: str, name: str) -> str:
    """The exclusive queue whose owner is the active process."""
    return f"{exchanges.prefix}.lock.{role}.{name}"


def market_topology(exchanges: Exchanges) -> list[Exchange | Queue]:
    """What the workers of all venues share."""
    names = (
        exchanges.market,
        exchanges.market_batch,
        exchanges.quarantine,
        exchanges.queries,
        exchanges.control,
    )
    return [*map(Exchange, names), checkpoint_exchange(exchanges), quarantine_queue(exchanges)]
