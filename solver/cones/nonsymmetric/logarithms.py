"""What both barriers are made of: −log ψ, for a concave ψ of degree one that bends one way.

With B and C the gradients of the logarithms of two entries, ψ″ = −φ·(B − C)(B − C)ᵀ.
"""

import math

from ...native.jit import inner
from ..softplus import TINY
from .triples import Triple, dot, mix, plus, times


@inner
def safe_log(value: float) -> float:
    return math.log(max(value, TINY))


@inner
def third_of_log(
    A: Triple, bend: float, growth: Triple, B: Triple, C: Triple, u: Triple, v: Triple
) -> Triple:
    """−½ of the third derivative along u and v, where A = ψ′/ψ, bend = φ/ψ and growth = φ′/φ."""
    a_u, b_u, c_u = dot(A, u), dot(B, u), dot(C, u)
    a_v, b_v, c_v = dot(A, v), dot(B, v), dot(C, v)
    e_u, e_v = b_u - c_u, b_v - c_v
    on_b, on_c = e_u * (a_v + b_v) + e_v * (a_u + b_u), e_u * (a_v + c_v) + e_v * (a_u + c_u)
    bent = plus(mix(on_b, B, -on_c, C), e_u * e_v, plus(A, -1.0, growth))
    return plus(times(a_u * a_v, A), 0.5 * bend, bent)
