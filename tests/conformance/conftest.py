import pytest

from tickbus.venues.registry import BUILT_IN


@pytest.fixture(params=BUILT_IN)
def name(request):
    """Every registered protocol, so a new one is held to this suite without anyone asking."""
    return request.param
