"""HTX (formerly Huobi) spot."""

from tickbus.venues.htx.protocol import Htx

__all__ = ["Htx"]
