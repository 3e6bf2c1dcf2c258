"""The HTTP API. Nothing here loads numba."""
