"""Where things are."""

from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
SHARED_DATA = ROOT.parent / "shared" / "data"


def shared_data(relative=""):
    """A file of other people's reference data, which is not part of the project. Skips the test without it."""
    path = SHARED_DATA / relative
    if not path.exists():
        pytest.skip(f"the outside reference data ../shared/data/{relative} is absent")
    return path
