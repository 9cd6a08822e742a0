"""QB: market data by polling here, and signed orders in `trading`."""

from tickbus.venues.qb.protocol import Qb

__all__ = ["Qb"]
