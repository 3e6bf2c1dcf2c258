"""Semidefinite cones, whose rows are a packed matrix. docs/method.md has the mathematics.

They stay inside, and take no part in a guess at μ = 0.
"""

from . import block, certificates, newton, rows, start, step, verdict
from .block import Semidefinite

__all__ = ["Semidefinite"]

PARTS = block, start, newton, rows, step, verdict, certificates
