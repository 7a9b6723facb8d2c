"""The public data sets, which are kept beside the checkout and are no part of it."""

import os
from pathlib import Path

import pytest

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def shared(name):
    """The path of a file or folder there. Where it is absent the test is skipped, or in CI fails."""
    path = SHARED_DATA / name
    if not path.exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(
            f"the public data set ../shared/data/{name} is not here"
        )
    return path
