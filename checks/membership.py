"""Whether a point is in an exponential or a power cone, with no tolerance.

`power` is a power cone's α, and 0 for an exponential cone.
"""

from decimal import Decimal, localcontext
from fractions import Fraction

from .exact import Array, Number, exact, ratio
from .exact import power as raised

DIGITS, TIE = 70, Decimal("1e-60")
"""Logarithms are taken to so many digits. Where they tie, whole powers decide."""


def inward(power: Number) -> Array:
    """A point inside both the cone and its dual."""
    return exact([1, 1, 0] if power else [-1, 1, 1])


def from_dual(power: Number, dual: Array) -> Array:
    """A point that is in the cone exactly if this one is in the dual cone."""
    u, v, w = dual
    return exact([ratio(u, power), ratio(v, 1 - power), w] if power else [u - v, -u, w])


def _decimal(value: Number) -> Decimal:
    return Decimal(value.numerator) / value.denominator


def contains(power: Number, s: Array) -> bool:
    x, y, z = map(Fraction, s)
    with localcontext(prec=DIGITS):
        if not power:
            if y > 0 and z > 0:
                return _decimal(z / y).ln() >= _decimal(x / y)
            return y == 0 and x <= 0 <= z
        if min(x, y) <= 0 or z == 0:
            return min(x, y) >= 0 and z == 0
        room = _decimal(power) * _decimal(x / y).ln() - _decimal(abs(z) / y).ln()
    if abs(room) > TIE:
        return room > 0
    return (x / y) ** power.numerator >= (abs(z) / y) ** power.denominator


def violation(power: Number, s: Array) -> float:
    """0 in the cone. Outside, the multiple of `inward` that mends s, to the power of two below."""
    if contains(power, s):
        return 0.0
    low, high = -1000, 1000
    while high - low > 1:
        middle = (low + high) // 2
        inside = contains(power, s + inward(power) * raised(2, middle))
        low, high = (low, middle) if inside else (middle, high)
    return 2.0**low
