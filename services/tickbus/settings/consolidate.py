"""The `[consolidate]` table."""

from typing import Annotated

from pydantic import BeforeValidator

from tickbus.settings.section import Name, Seconds, Section, as_list


class ConsolidateSettings(Section):
    """The service that publishes the best quote across venues."""

    venues: Annotated[list[Name], BeforeValidator(as_list)] = []
    """The venues to compare. Empty: every venue on the bus."""
    silent_after: Seconds = 10
    """Seconds without a quote for a symbol after which a venue drops out of it."""
