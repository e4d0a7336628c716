"""Other people's data, which lie beside the checkout and never inside it."""

import os
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


def shared(relative):
    """The path of a shared file or folder. Skips the test where it is absent, but fails under CI."""
    path = SHARED / relative
    if not path.exists():
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"../shared/{relative} is absent")
    return path
