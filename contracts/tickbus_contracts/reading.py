"""Turning message bodies into models."""

from functools import cache

from pydantic import TypeAdapter, ValidationError

from tickbus_contracts.market import MarketEvent


@cache
def _events() -> TypeAdapter[MarketEvent]:
    return TypeAdapter(MarketEvent)


def read_events(body: bytes | str) -> list[MarketEvent]:
    """Parse a message from `tickbus.market` (one event) or `tickbus.market.batch` (one event a line).

    An event of a type that this release does not know is left out. A malformed one raises
    pydantic's ValidationError.
    """
    events = []
    for line in (body.encode() if isinstance(body, str) else body).splitlines():
        try:
            events.append(_events().validate_json(line))
        except ValidationError as error:
            if error.errors()[0]["type"] != "union_tag_invalid":
                raise
    return events
