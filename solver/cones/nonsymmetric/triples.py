"""Vectors of three numbers, as tuples, which compiled code keeps in registers."""

import math

from ...native.jit import inner
from ...native.records import Reals

Triple = tuple[float, float, float]

THINNEST = 4e-16
"""The least share of its terms that a point's distance from the surface can be told from."""


@inner
def load(v: Reals) -> Triple:
    return v[0], v[1], v[2]


@inner
def store(out: Reals, v: Triple) -> None:
    out[0], out[1], out[2] = v


@inner
def dot(v: Triple, w: Triple) -> float:
    return v[0] * w[0] + v[1] * w[1] + v[2] * w[2]


@inner
def magnitudes(v: Triple) -> Triple:
    return abs(v[0]), abs(v[1]), abs(v[2])


@inner
def times(a: float, v: Triple) -> Triple:
    return a * v[0], a * v[1], a * v[2]


@inner
def plus(v: Triple, a: float, w: Triple) -> Triple:
    """v + a·w"""
    return v[0] + a * w[0], v[1] + a * w[1], v[2] + a * w[2]


@inner
def mix(a: float, v: Triple, b: float, w: Triple) -> Triple:
    return plus(times(a, v), b, w)


@inner
def cross(v: Triple, w: Triple) -> Triple:
    return v[1] * w[2] - v[2] * w[1], v[2] * w[0] - v[0] * w[2], v[0] * w[1] - v[1] * w[0]


@inner
def norm(v: Triple) -> float:
    return math.sqrt(dot(v, v))


@inner
def turned(frame: Reals, v: Triple) -> Triple:
    """Uᵀv, for a frame U that is stored by columns."""
    return dot(load(frame), v), dot(load(frame + 3), v), dot(load(frame + 6), v)


@inner
def turned_back(frame: Reals, v: Triple) -> Triple:
    """Uv"""
    return plus(mix(v[0], load(frame), v[1], load(frame + 3)), v[2], load(frame + 6))


@inner
def set_identity(frame: Reals) -> None:
    for i in range(9):
        frame[i] = i % 4 == 0
