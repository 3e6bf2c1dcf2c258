"""Importing this teaches numba the solver's types, operations, routines and inner steps."""

from . import lapack, machine, pointers, records, vectors  # noqa: F401
from .entries import find_entries
from .routines import register_marked

find_entries()
register_marked()
