"""Leaving a shared broker as it was found."""

from tickbus.bus.connecting import connect
from tickbus.bus.topology import Exchange, Queue

EXCHANGES = "market market.batch quarantine queries commands orders control heartbeats checkpoints dead"
VENUES = "ix sfex ceres ceres-huobi qb binance htx okx kraken"
QUEUES = [
    "quarantine",
    "roster",
    "commands.main",
    "control.main",
    "dead.main",
    *(f"checkpoints.{venue}.{shard}" for venue in VENUES.split() for shard in range(2)),
]


async def remove_prefix(settings):
    """AMQP cannot list what exists, so this deletes all that a test is likely to have declared."""
    async with connect(settings) as connection:
        await connection.delete(
            *(Queue(f"{settings.prefix}.{name}") for name in QUEUES),
            *(Exchange(f"{settings.prefix}.{name}") for name in EXCHANGES.split()),
        )
