"""Random constraints in small whole numbers that hold at a point, with complementary duals."""

import numpy as np

from .constraints import Cone, Nonsymmetric, Parabola, QuadraticRow, Row, Semidefinite, mirrored
from .exact import INF, Array, Number, Rng, exact, identity, integer, integers, pick, ratio, zeros
from .membership import inward
from .model import Model, unconstrained
from .symmetric import off_diagonal, triangle


def matrix(rng: Rng, rows: int, columns: int) -> Array:
    kept = rng.random((rows, columns)) < pick(rng, 0.4, 0.7, 1, 1)
    return integers(rng, -3, 3, rows, columns) * exact(kept)


def _dual(rng: Rng, degenerate: bool) -> int:
    return 0 if degenerate and rng.random() < 0.4 else integer(rng, 1, 4)


def row(rng: Rng, a: Array, x: Array, degenerate: bool, is_bound: bool = False) -> Row:
    """An equality, a row that binds below or above, or an idle one."""
    value, dual = a @ x, _dual(rng, degenerate)
    lower, upper = value - pick(rng, 1, 3, INF, INF), value + pick(rng, 1, 3, INF, INF)
    lower, upper, dual = pick(
        rng,
        (value, value, dual * pick(rng, -1, 1)),
        (value, upper, dual),
        (lower, value, -dual),
        *[(lower, upper, 0)] * (4 if is_bound else 2),
    )
    return Row(a, lower, upper, dual, "bound" if is_bound else pick(rng, "row", "equality"))


def on_surface(rng: Rng, size: int) -> Array:
    """A Pythagorean tuple (t, u), with ‖u‖ = t > 0, for a size of at least 2."""
    m, p = integer(rng, 1, 2), integers(rng, -1, 1, size - 2)
    tail = np.append(2 * m * p, m * m - p @ p) * pick(rng, -1, 1)
    return exact([m * m + p @ p, *rng.permutation(tail)])


def inside(rng: Rng, size: int) -> Array:
    edge = on_surface(rng, size) if size > 1 else zeros(1)
    return edge + identity(size)[0] * integer(rng, 1, 3)


def cone_pair(rng: Rng, size: int, degenerate: bool) -> tuple[Array, Array]:
    """A slack and its dual: idle, on the surface or at the tip. A degenerate dual is smaller."""
    face, weight = pick(rng, "idle", "surface", "surface", "tip"), _dual(rng, degenerate)
    if face == "idle":
        return inside(rng, size), zeros(size)
    if size == 1:
        return zeros(1), exact([weight])
    edge = on_surface(rng, size)
    if face == "surface":
        return edge * integer(rng, 1, 3), mirrored(edge) * weight
    return zeros(size), inside(rng, size) if weight else edge * integer(rng, 0, 1)


def cone(rng: Rng, x: Array, degenerate: bool) -> Cone:
    size = pick(rng, 1, 2, 3, 3, 3, 4, 5, 8)
    M, (slack, dual) = matrix(rng, size, x.size), cone_pair(rng, size, degenerate)
    if rng.random() < 0.3:  # a norm under a fixed limit
        M[0] = 0
    return Cone(M, slack - M @ x, dual)


def _on_curved_surface(rng: Rng, alpha: Number) -> tuple[Array, Array]:
    """A ray of an exponential or power cone's surface, and its normal. Some are straight edges."""
    if not alpha:
        a, b = integer(rng, 1, 3), integer(rng, 1, 3)
        edges = ([-a, 0, b], [0, 1, 0]), ([-1, 0, 0], [0, a, b]), ([0, 0, 1], [0, 1, 0])
        ray, normal = pick(rng, *[([0, 1, 1], [-1, -1, 1])] * 5, *edges)
        return exact(ray), exact(normal)
    p, q, side = alpha.numerator, alpha.denominator, pick(rng, -1, 1)
    base = pick(rng, 1, 2, ratio(1, 2)) if q <= 16 else 1
    x, y, z = exact([base ** (q - p), ratio(1, base**p), side])
    curved = [x, y, z], [ratio(alpha, x), ratio(1 - alpha, y), -z]
    ray, normal = pick(rng, *[curved] * 8, ([1, 0, 0], [0, 1, 0]), ([0, 1, 0], [1, 0, 0]))
    return exact(ray), exact(normal)


def nonsymmetric_pair(rng: Rng, alpha: Number, degenerate: bool) -> tuple[Array, Array]:
    """Like `cone_pair`."""
    face, weight = pick(rng, "idle", "surface", "surface", "surface", "tip"), _dual(rng, degenerate)
    (ray, normal), inside = _on_curved_surface(rng, alpha), inward(alpha) * integer(rng, 1, 3)
    if face == "idle":
        return ray + inside, zeros(3)
    if face == "surface":
        return ray * integer(rng, 1, 3), normal * weight
    return zeros(3), normal + inside if weight else normal * integer(rng, 0, 1)


def nonsymmetric_cone(rng: Rng, x: Array, degenerate: bool, kind: str) -> Nonsymmetric:
    share = pick(rng, *(ratio(p, q) for p, q in ((1, 2), (1, 4), (3, 8), (1, 16), (1, 1024))))
    alpha = pick(rng, share, 1 - share) if kind == "power" else 0
    M, (slack, dual) = matrix(rng, 3, x.size), nonsymmetric_pair(rng, alpha, degenerate)
    if rng.random() < 0.5 and slack[fixed := integer(rng, 0, 2)]:  # as in exp x, log x or xᵖ
        M[fixed] = 0
    return Nonsymmetric(M, slack - M @ x, dual, alpha)


def semidefinite_pair(rng: Rng, k: int, degenerate: bool) -> tuple[Array, Array]:
    """A slack of any rank, and its dual. If `degenerate`, the ranks may sum to less than k."""
    basis, inverse = identity(k), identity(k)
    for _ in range(pick(rng, 0, k, 2 * k) if k > 1 else 0):
        (i, j), factor = rng.permutation(k)[:2], pick(rng, -1, 1)
        basis[:, j] += factor * basis[:, i]
        inverse[i] -= factor * inverse[j]
    rank = pick(rng, 1, k - 1, integer(rng, 0, k))
    own = exact([integer(rng, 1, 3) if i < rank else 0 for i in range(k)])
    other = exact([0 if i < rank else _dual(rng, degenerate) for i in range(k)])
    slack, dual = triangle(basis * own @ basis.T), triangle(inverse.T * other @ inverse)
    return slack, np.where(off_diagonal(dual.size), 2 * dual, dual)


def semidefinite_cone(rng: Rng, x: Array, degenerate: bool) -> Semidefinite:
    slack, dual = semidefinite_pair(rng, pick(rng, 1, 2, 2, 3, 3, 4, 5, 8), degenerate)
    M = matrix(rng, slack.size, x.size)
    if rng.random() < 0.2:  # a fixed diagonal
        M[~off_diagonal(slack.size)] = 0
    return Semidefinite(M, slack - M @ x, dual)


def _of_kind(rng: Rng, x: Array, degenerate: bool, kind: str) -> Nonsymmetric | Semidefinite:
    if kind == "semidefinite":
        return semidefinite_cone(rng, x, degenerate)
    return nonsymmetric_cone(rng, x, degenerate, kind)


def quadratic_row(rng: Rng, x: Array, degenerate: bool) -> QuadraticRow:
    """An ellipsoid, a cylinder or a paraboloid."""
    F = pick(rng, identity(x.size), *[matrix(rng, integer(rng, 1, x.size), x.size)] * 2)
    centre, slope = x + integers(rng, -3, 3, x.size), matrix(rng, 1, x.size)[0] * pick(rng, 0, 1)
    f = Parabola(F, slope, weight=2).shifted(-centre)
    room = pick(rng, 0, 0, 0, 1, 20)
    f = Parabola(F, f.q, f.constant - f(x) - room, f.weight)
    return QuadraticRow(f, 0 if room else _dual(rng, degenerate))


def optimum(
    rng: Rng,
    *,
    curved: bool = False,
    cones: int = 0,
    quadratic_rows: int = 0,
    kinds: tuple[str, ...] = (),
) -> Model:
    """A model in units of 1, built around its solution.

    `curved` gives the objective a Q, and `kinds` lists its cones of the other kinds.
    """
    n, degenerate = pick(rng, *range(1, 9), integer(rng, 9, 20)), rng.random() < 0.5
    x = integers(rng, pick(rng, 0, -9), 9, n)
    count = integer(rng, 0, n // 2 if cones or quadratic_rows or kinds else n + 3)
    model = unconstrained(x).with_constraints(
        *(row(rng, a, x, degenerate) for a in matrix(rng, count, n)),
        *(row(rng, a, x, degenerate, is_bound=True) for a in identity(n)),
        *(cone(rng, x, degenerate) for _ in range(cones)),
        *(quadratic_row(rng, x, degenerate) for _ in range(quadratic_rows)),
        *(_of_kind(rng, x, degenerate, kind) for kind in kinds),
    )
    rank = pick(rng, 1, integer(rng, 1, n), n + 1) if curved else 0
    return model.with_objective(F=matrix(rng, rank, n)).planted()


def with_flat_ray(rng: Rng, model: Model) -> Model:
    """With one more variable, at zero, which can rise for ever at no cost. That is the `ray`."""
    model = model.with_variables([0], 10, ray=1)

    def along_row(c: Row) -> list[Row]:
        inward = 0 if c.dual else int(c.upper == INF) - int(c.lower == -INF)
        slope = inward * integer(rng, 0, 2) * (c.form != "bound")
        return [Row(c.a + model.ray * slope, c.lower, c.upper, c.dual, c.form)]

    def along_cone(c: Cone) -> list[Cone]:
        size = c.b.size
        image = c.slack(model.x) if c.dual.any() else cone_pair(rng, size, False)[0]
        return [Cone(c.M + np.outer(image * pick(rng, 0, 1, 1), model.ray), c.b, c.dual)]

    def along_nonsymmetric(c: Nonsymmetric) -> list[Nonsymmetric]:
        image = c.slack(model.x) if c.dual.any() else nonsymmetric_pair(rng, c.power, False)[0]
        M = c.M + np.outer(image * pick(rng, 0, 1, 1), model.ray)
        return [Nonsymmetric(M, c.b, c.dual, c.power)]

    def along_semidefinite(c: Semidefinite) -> list[Semidefinite]:
        order = int((2 * c.b.size) ** 0.5)
        image = c.slack(model.x) if c.dual.any() else semidefinite_pair(rng, order, False)[0]
        return [Semidefinite(c.M + np.outer(image * pick(rng, 0, 1, 1), model.ray), c.b, c.dual)]

    def along_quadratic(c: QuadraticRow) -> list[QuadraticRow]:
        q = c.f.q - model.ray * (0 if c.dual else integer(rng, 0, 2))
        return [QuadraticRow(Parabola(c.f.F, q, c.f.constant, c.f.weight), c.dual)]

    changed = model.with_each(Row, along_row).with_each(Cone, along_cone)
    changed = changed.with_each(Semidefinite, along_semidefinite)
    return changed.with_each(QuadraticRow, along_quadratic).with_each(
        Nonsymmetric, along_nonsymmetric
    )


def design(rng: Rng, dual: Array, features: int) -> Array:
    """A matrix X with Xᵀ·dual = 0, for a dual that is not zero."""
    X, last = matrix(rng, dual.size, features), int(np.flatnonzero(dual)[-1])
    X[last] = 0
    balance = -dual @ X
    X = X * dual[last]
    X[last] = balance
    return exact(X * ratio(1, np.gcd.reduce(X.ravel()) or 1))
