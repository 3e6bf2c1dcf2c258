"""The public problem collections, which live beside the project and not in it."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared" / "data"


def shared_data(*parts):
    """A path under ../shared/data. Without it a test skips, or with IQP_TEST_STRICT fails."""
    path = DATA.joinpath(*parts)
    if not path.exists():
        reason = f"../shared/data/{'/'.join(parts)} is not there"
        (pytest.fail if os.environ.get("IQP_TEST_STRICT") else pytest.skip)(reason)
    return path
