"""The Ceres gateway, which serves many exchanges in one format."""

from tickbus.venues.ceres.protocol import Ceres

__all__ = ["Ceres"]
