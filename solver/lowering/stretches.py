"""A change of units within an exponential or power cone, which evens out a lopsided one.

The *stretch* by ρ is (x − y·log ρ, y, z/ρ) for an exponential cone, and (x/ρ, y, z/ρ^α) for a power
cone. Each maps its cone onto itself.
"""

import numpy as np
import scipy.sparse as sp

from ..native.jit import Floats


def wanted_stretches(s: Floats, powers: Floats) -> Floats:
    """The ρ that evens each block of s, or NaN. Short of a solution, exp(x/y) may be above z/y."""
    x, y, z = s.reshape(-1, 3).T
    wanted = np.where(powers > 0, x / y, np.maximum(z / y, np.exp(x / y)))
    return np.where((y > 0) & (wanted > 0), wanted, np.nan)


def stretching(rho: Floats, powers: Floats, rows: int) -> sp.csr_array:
    """The matrix that stretches the first cones, and leaves the rest of the `rows` as they are."""
    heads, power, own = 3 * np.arange(rho.size), powers > 0, np.ones(rows)
    own[heads], own[heads + 2] = (
        np.where(power, 1.0 / rho, 1.0),
        rho ** -np.where(power, powers, 1.0),
    )
    shear = sp.coo_array((np.where(power, 0.0, -np.log(rho)), (heads, heads + 1)), (rows, rows))
    return sp.csr_array(sp.diags_array(own) + shear)
