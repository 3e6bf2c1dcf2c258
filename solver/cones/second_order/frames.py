"""A cone's *frame*: the orthonormal basis U in which its slopes B₊ and B₋ are diagonal.

For an axis d it begins with (1, d)/√2 and (1, −d)/√2. So Uᵀ = R·(I − 2hhᵀ), where h reflects d onto
± the first axis of u, and R turns the first two entries by 45°. A frame is stored as (±1, h).
"""

import math

from ...linalg.symmetric import ROOT_HALF
from ...native.jit import inner
from ...native.records import Reals
from .algebra import tail_dot


@inner
def make_frame(frame: Reals, k: int) -> float:
    """From a multiple of the axis in the frame's own tail. Returns that multiple."""
    norm = math.sqrt(tail_dot(frame, frame, k))
    if not norm > 1e-150:
        frame[1] = 1.0
    length = norm if norm > 1e-150 else 1.0
    # Either sign would do but for cancellation. It changes at −½, as many axes start with a 0.
    frame[0] = sign = -1.0 if frame[1] > -0.5 * length else 1.0
    factor = 1.0 / (length * math.sqrt(2.0 - 2.0 * sign * frame[1] / length))
    frame[1] -= sign * length
    for i in range(1, k):
        frame[i] *= factor
    return norm


@inner
def mixed(a: float, b: float) -> tuple[float, float]:
    """The turn by 45°, which is its own inverse."""
    return ROOT_HALF * (a + b), ROOT_HALF * (a - b)


@inner
def _reflect(frame: Reals, v: Reals, k: int) -> None:
    along = 2.0 * tail_dot(frame, v, k)
    for i in range(1, k):
        v[i] -= along * frame[i]


@inner
def turn(frame: Reals, v: Reals, k: int) -> None:
    """v becomes Uᵀv."""
    _reflect(frame, v, k)
    v[0], v[1] = mixed(v[0], frame[0] * v[1])


@inner
def turn_back(frame: Reals, v: Reals, k: int) -> None:
    """v becomes Uv."""
    head, axial = mixed(v[0], v[1])
    v[0], v[1] = head, frame[0] * axial
    _reflect(frame, v, k)
