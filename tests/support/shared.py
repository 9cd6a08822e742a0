"""Files beside the project, which a user's clone does not have."""

from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SHARED = ROOT.parent / "shared"


def shared_file(name):
    """Return the path of `../shared/<name>`, or skip the test with a notice."""
    path = SHARED / name
    if not path.exists():
        pytest.skip(f"../shared/{name} is absent")
    return path
