"""One TOML file, overridden by `TICKBUS_*` environment variables."""

from tickbus.settings.loading import load
from tickbus.settings.model import BusSettings, MonitorSettings, Settings
from tickbus.settings.venue import VenueSettings

__all__ = ["BusSettings", "MonitorSettings", "Settings", "VenueSettings", "load"]
