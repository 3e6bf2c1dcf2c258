"""The cones' part of a guess at μ = 0, where the softplus is the projection onto the cone.

A cone is idle and has no dual, or is held at its tip, or on its surface. There s = m·ray and
λ = ℓ·normal. Along the tangent, B₊ : B₋ is as the speeds at which λ and s move when the ray turns.
On an exponential cone's flat piece, y is held at 0, and z may be.
"""

import math

from ...matrix.products import times_a
from ...matrix.stacked import Stacked
from ...native.jit import inner
from ...native.memory import larger
from ...native.records import Reals
from ...native.routines import routine
from ..block import Guess
from ..faces import INSIDE, SURFACE, TIP, inspect_faces, revise_faces
from ..softplus import TINY
from .block import Nonsymmetric, cone
from .boundary import depth
from .shape import as_primal, centre, faces_flat, gradient, is_inside
from .surface import basis, find_ray, is_beside, side_of
from .triples import Triple, dot, load, plus, set_identity, store, times


@inner
def _extent(alpha: float, v: Triple, dual: bool) -> tuple[float, float]:
    """About how long v is, and how far inside. They stand in for its two eigenvalues."""
    e, inside = centre(alpha), 0.0
    if is_inside(alpha, v, dual):
        inside = 1.0 / dot(gradient(alpha, as_primal(alpha, v, dual)), as_primal(alpha, e, dual))
    return dot(e, v) / 3.0, inside


@inner
def _extents(block: Nonsymmetric, c: int) -> tuple[float, float, float, float]:
    top, alpha = cone(block, c)
    lam_1, lam_2 = _extent(alpha, load(block.lam + top), True)
    s_2, s_1 = _extent(alpha, load(block.s + top), False)
    return lam_1, s_1, lam_2, s_2


@routine
def find_indicators(block: Nonsymmetric, out: Reals) -> None:
    """Two for each cone: λ's length over the room that s has, and λ's room over the length of s."""
    for c in range(block.count):
        lam_1, s_1, lam_2, s_2 = _extents(block, c)
        both = lam_1 / larger(s_1, TINY), lam_2 / larger(s_2, TINY), 0.0
        store(out + (block.first + block.start[c]), both)


@routine
def guess_active(block: Nonsymmetric, K: Stacked, w: Reals, earlier: Reals) -> None:
    for c in range(block.count):
        (lam_1, s_1, lam_2, s_2), k = _extents(block, c), block.first + block.start[c]
        first, second = lam_1 > earlier[k] * s_1, lam_2 > earlier[k + 1] * s_2
        block.face[c], block.rho[c] = (TIP if second else SURFACE) if first else INSIDE, 0.0


@inner
def _on_surface(block: Nonsymmetric, c: int, lam: Triple, s: Triple) -> tuple[Triple, Triple]:
    """λ on the face nearest to s − λ, and what s lacks to be on it. `shadow` gets s − λ.

    If that point is inside or behind the tip, the ray stays, and a length comes out negative.
    """
    (top, alpha), p = cone(block, c), plus(s, -1.0, lam)
    store(block.shadow + top, p)
    if faces_flat(alpha, p):
        held = p[2] < 0.0
        block.least_lam[c], block.least_s[c] = (
            min(lam[1], lam[2] * held),
            min(-s[0], s[2] * (not held)),
        )
        return (0.0, lam[1], lam[2] * held), (0.0, s[1], s[2] * held)
    if is_beside(alpha, p):
        block.rho[c] = find_ray(alpha, block.shadow + top, block.rho[c])
    n, r, _, _, _ = basis(alpha, block.rho[c], side_of(p))
    block.least_lam[c], block.least_s[c] = dot(n, lam), dot(r, s)
    return times(block.least_lam[c], n), plus(s, -block.least_s[c], r)


@routine
def project(block: Nonsymmetric, K: Stacked, guess: Guess) -> None:
    """Put λ = −u on its face, and set r to what s = Ax − lo lacks to be on its own."""
    for c in range(block.count):
        top, alpha = cone(block, c)
        j = K.linear + top
        lam, s = times(-1.0, load(guess.u + j)), plus(load(guess.a + j), -1.0, load(K.lo + j))
        block.least_lam[c] = block.least_s[c] = 0.0
        if block.face[c] == TIP:
            block.least_lam[c] = -depth(alpha, lam, True, 0.0, block.work)
        elif block.face[c] == INSIDE:
            block.least_s[c] = -depth(alpha, s, False, 0.0, block.work)
            lam = s = 0.0, 0.0, 0.0
        else:
            lam, s = _on_surface(block, c, lam, s)
        store(guess.u + j, times(-1.0, lam))
        store(guess.r + j, s)


@inner
def _frame_face(block: Nonsymmetric, c: int) -> tuple[Triple, Triple]:
    """Set the frame. Returns B₊ and B₋ in it."""
    top, alpha = cone(block, c)
    frame = block.frames + 3 * top
    set_identity(frame)
    if block.face[c] != SURFACE:
        held = 1.0 * (block.face[c] == TIP)
        return (held, held, held), (1.0 - held, 1.0 - held, 1.0 - held)
    p = load(block.shadow + top)
    if faces_flat(alpha, p):
        held = 1.0 * (p[2] < 0.0)
        return (0.0, 1.0, held), (1.0, 0.0, 1.0 - held)
    n, r, t, n_turns, r_turns = basis(alpha, block.rho[c], side_of(p))
    for i, column in enumerate((n, t, r)):
        store(frame + 3 * i, column)
    dual, slack = n_turns * max(block.least_lam[c], 0.0), max(r_turns * block.least_s[c], TINY)
    return (1.0, dual / (dual + slack), 0.0), (0.0, slack / (dual + slack), 1.0)


@routine
def impose(block: Nonsymmetric, K: Stacked, guess: Guess, scale: Reals, diagonal: Reals) -> None:
    """Set the frames, and in them √B₊ and −B₋."""
    times_a(K, guess.u, guess.a)
    project(block, K, guess)
    for c in range(block.count):
        (B_plus, B_minus), j = _frame_face(block, c), K.linear + block.start[c]
        for i in range(3):
            scale[j + i], diagonal[j + i] = math.sqrt(B_plus[i]), -B_minus[i]


@routine
def inspect(block: Nonsymmetric, K: Stacked, guess: Guess, unit: Reals) -> None:
    inspect_faces(block, K, guess, unit)


@routine
def revise(block: Nonsymmetric, K: Stacked, guess: Guess, noise: float) -> int:
    return revise_faces(block, guess, noise)
