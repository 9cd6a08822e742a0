from functools import partial

import pytest

pytest.register_assert_rewrite("tests.ingest.pipeline")

from tests.ingest.pipeline import pipeline_of  # noqa: E402


@pytest.fixture
def pipeline(bus_settings, tmp_path):
    """`async with pipeline("ix") as line`"""
    return partial(pipeline_of, bus_settings, tmp_path)
