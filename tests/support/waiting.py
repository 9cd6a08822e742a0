"""Waiting on a condition."""

import asyncio
import inspect
import time


async def until(condition, timeout=60, what=None):
    """Return the first true value of `condition()`, which may be async. The timeout only ends a hang."""
    deadline = time.monotonic() + timeout
    while True:
        value = condition()
        if inspect.isawaitable(value):
            value = await value
        if value:
            return value
        if time.monotonic() > deadline:
            raise AssertionError(f"still waiting for: {what or inspect.getsource(condition).strip()}")
        await asyncio.sleep(0.02)
