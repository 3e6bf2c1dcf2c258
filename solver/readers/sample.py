"""A file whose reading runs every kernel of the QPS reader. This module loads no numba."""

SAMPLE_QPS = b"""\
NAME SAMPLE
ROWS
 N COST
COLUMNS
 X COST 1
ENDATA
"""
