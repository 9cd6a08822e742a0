"""Kraken spot, WebSocket v2."""

from tickbus.venues.kraken.protocol import Kraken

__all__ = ["Kraken"]
