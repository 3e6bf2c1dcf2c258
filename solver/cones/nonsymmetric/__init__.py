"""Exponential and power cones. docs/method.md has the mathematics.

Both have three rows, and neither is its own dual. They are one kind, since they differ only in the
functions of `exponential.py` and `power.py`, between which `shape.py` chooses.
"""

from . import block, certificates, newton, polish, rows, start, step, verdict
from .block import Nonsymmetric

__all__ = ["Nonsymmetric"]

PARTS = block, start, newton, rows, step, polish, verdict, certificates
