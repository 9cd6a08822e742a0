"""OKX spot, API v5."""

from tickbus.venues.okx.protocol import Okx

__all__ = ["Okx"]
