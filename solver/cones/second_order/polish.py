"""The cones' part of a guess at μ = 0, where the softplus is the projection onto the cone.

A cone is idle and has no dual, or is held at its tip, or on its surface. There λ = ℓ·(1, d)/2 and
s = m·(1, −d)/2 for some axis d, and in every direction across that axis B₊ : B₋ = ℓ : m.
"""

import math

from ...matrix.products import times_a
from ...matrix.stacked import Stacked, span
from ...native.memory import larger
from ...native.records import Reals
from ...native.routines import routine
from ..block import Guess, own_rows
from ..faces import INSIDE, SURFACE, TIP, inspect_faces, revise_faces
from ..softplus import TINY
from .algebra import eigenvalues, tail_dot
from .block import SecondOrder
from .frames import make_frame


@routine
def find_indicators(block: SecondOrder, out: Reals) -> None:
    """Two for each cone: λ's greater eigenvalue over the smaller of s, and the other way round."""
    out = out + block.first
    for i in own_rows(block):
        out[i] = 0.0
    for c in range(block.count):
        top, k = span(block, c)
        (lam_1, lam_2), (s_2, s_1) = eigenvalues(block.lam + top, k), eigenvalues(block.s + top, k)
        out[top], out[top + 1] = lam_1 / larger(s_1, TINY), lam_2 / larger(s_2, TINY)


@routine
def guess_active(block: SecondOrder, K: Stacked, w: Reals, earlier: Reals) -> None:
    earlier = earlier + block.first
    for c in range(block.count):
        top, k = span(block, c)
        (lam_1, lam_2), (s_2, s_1) = eigenvalues(block.lam + top, k), eigenvalues(block.s + top, k)
        first, second = lam_1 > earlier[top] * max(s_1, 0.0), lam_2 > earlier[top + 1] * s_2
        block.face[c] = (TIP if second else SURFACE) if first else INSIDE


@routine
def project(block: SecondOrder, K: Stacked, guess: Guess) -> None:
    """Put λ = −u on its face, and set r to what s = Ax − lo lacks to be on its own."""
    for c in range(block.count):
        top, k = span(block, c)
        first, axis, dual, slack = K.linear + top, block.axis + top, 0.0, 0.0
        lam, s = guess.u + first, guess.r + first
        for i in range(k):
            lam[i], s[i] = -lam[i], guess.a[first + i] - K.lo[first + i]
            axis[i] = lam[i] - s[i]
        if block.face[c] == TIP:
            dual = eigenvalues(lam, k)[1]
        elif block.face[c] == INSIDE:
            slack = eigenvalues(s, k)[1]
            for i in range(k):
                lam[i] = s[i] = 0.0
        else:
            per_norm = 1.0 / larger(math.sqrt(tail_dot(axis, axis, k)), 1e-150)
            dual = lam[0] + tail_dot(axis, lam, k) * per_norm
            slack = s[0] - tail_dot(axis, s, k) * per_norm
            for i in range(k):
                d = axis[i] * per_norm if i else 1.0
                lam[i], s[i] = 0.5 * dual * d, s[i] - 0.5 * slack * (-d if i else d)
        for i in range(k):
            lam[i] = -lam[i]
        block.least_lam[c], block.least_s[c] = dual, slack


@routine
def impose(block: SecondOrder, K: Stacked, guess: Guess, scale: Reals, diagonal: Reals) -> None:
    """Set the frames, and in them √B₊ and −B₋."""
    times_a(K, guess.u, guess.a)
    project(block, K, guess)
    for c in range(block.count):
        top, k = span(block, c)
        dual, slack = max(block.least_lam[c], 0.0), max(block.least_s[c], TINY)
        for i in range(k):
            plus, minus = dual / (dual + slack), slack / (dual + slack)
            if i < 2 or block.face[c] != SURFACE:
                plus, minus = (1.0, 0.0) if min(i, 1) < block.face[c] else (0.0, 1.0)
            scale[K.linear + top + i], diagonal[K.linear + top + i] = math.sqrt(plus), -minus
            block.frames[top + i] = block.axis[top + i]
        make_frame(block.frames + top, k)


@routine
def inspect(block: SecondOrder, K: Stacked, guess: Guess, unit: Reals) -> None:
    inspect_faces(block, K, guess, unit)


@routine
def revise(block: SecondOrder, K: Stacked, guess: Guess, noise: float) -> int:
    return revise_faces(block, guess, noise)
