"""The wall clock, in the unit of the contracts."""

import time


def now_us() -> int:
    return time.time_ns() // 1000
