"""Programs that some tests drive and that pip cannot install."""

import os
import shutil

import pytest


def tool(*names):
    """The first of these on PATH. With none the test skips, or fails if IQP_TEST_STRICT is set."""
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        (pytest.fail if os.environ.get("IQP_TEST_STRICT") else pytest.skip)(
            f"{names[0]} is not installed"
        )
    return path
