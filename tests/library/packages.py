"""The packages that `make layers` installs."""

import os
from importlib import import_module

import pytest


def package(name):
    """Without it the test skips, or fails if IQP_TEST_STRICT is set."""
    return import_module(name) if os.environ.get("IQP_TEST_STRICT") else pytest.importorskip(name)
