"""What a worker counts. Plain integers, read on demand, cost next to nothing."""

from dataclasses import dataclass


@dataclass(slots=True)
class Counters:
    frames: int = 0
    confirmed: int = 0
    reconnects: int = 0
    resyncs: int = 0
    gaps: int = 0
    backfilled: int = 0
    quarantined: int = 0
    conflated: int = 0
    dropped: int = 0
    rate_limited: int = 0
