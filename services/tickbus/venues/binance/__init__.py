"""Binance spot."""

from tickbus.venues.binance.protocol import Binance

__all__ = ["Binance"]
