"""IX, and SFEX, which speaks the same protocol."""

from tickbus.venues.ix.protocol import Ix, Sfex

__all__ = ["Ix", "Sfex"]
