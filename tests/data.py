"""The public data sets, which are kept beside the checkout and are no part of it."""

from pathlib import Path

import pytest

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def shared(name):
    """The path of a file or folder there. Skips the test where it is absent."""
    path = SHARED_DATA / name
    if not path.exists():
        pytest.skip(f"the public data set ../shared/data/{name} is not here")
    return path
