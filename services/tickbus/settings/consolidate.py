"""The `[consolidate]` table."""

from tickbus.settings.section import Seconds, Section


class ConsolidateSettings(Section):
    """The service that publishes the best quote across venues."""

    silent_after: Seconds = 30
    """Seconds without a quote after which a venue drops out."""
