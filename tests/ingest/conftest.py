from functools import partial

import pytest

from tests.ingest.pipeline import pipeline_of


@pytest.fixture
def pipeline(bus_settings, tmp_path):
    """`async with pipeline("ix") as line`"""
    return partial(pipeline_of, bus_settings, tmp_path)
