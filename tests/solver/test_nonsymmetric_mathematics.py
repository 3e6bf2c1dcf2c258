"""The formulas of exponential and power cones, against their definitions."""

from itertools import pairwise

import numpy as np
import pytest

from solver.cones.nonsymmetric import scaling, shape, softplus, surface
from solver.lowering import stretches
from solver.native.records import address

pytestmark = pytest.mark.parametrize("alpha", [0.0, 0.001, 0.3, 0.5, 0.98])


def barrier(alpha, s):
    x, y, z = s
    if not alpha:
        return -np.log(y * np.log(z / y) - x) - np.log(y) - np.log(z)
    squares = x ** (2 * alpha) * y ** (2 - 2 * alpha) - z * z
    return -np.log(squares) - (1 - alpha) * np.log(x) - alpha * np.log(y)


def points(alpha, room=(0.1, 1.0)):
    """Inside the cone, by a share of their size in this range."""
    rng = np.random.default_rng(0)
    for _ in range(20):
        (a, b), gap = np.exp(rng.uniform(-2, 2, 2)), np.exp(rng.uniform(*np.log(room)))
        if alpha:
            yield np.array([a, b, rng.choice([-1, 1]) * (1 - gap) * a**alpha * b ** (1 - alpha)])
        else:
            yield np.array([a * (np.log(b / a) - 10 * gap), a, b])


def gradient(alpha, s):
    return np.array(shape.gradient(alpha, tuple(s)))


def hessian(alpha, s):
    p1, p2, _, _ = shape.axes(alpha, tuple(s))
    factor = np.array([gradient(alpha, s) / np.sqrt(3), p1, p2])
    return factor.T @ factor


def slope(function, s, d):
    return (function(s + 1e-6 * d) - function(s - 1e-6 * d)) / 2e-6


def test_the_derivatives_are_those_of_the_barrier(alpha):
    rng = np.random.default_rng(1)
    for s in points(alpha):
        u, v = rng.standard_normal((2, 3))
        first = slope(lambda at: barrier(alpha, at), s, u)
        assert -gradient(alpha, s) @ u == pytest.approx(first, 1e-6, 1e-6)
        second = -slope(lambda at: gradient(alpha, at), s, u)
        assert hessian(alpha, s) @ u == pytest.approx(second, 1e-5, 1e-6)
        third = -0.5 * slope(lambda at: hessian(alpha, at), s, u) @ v
        assert shape.third(alpha, tuple(s), tuple(u), tuple(v)) == pytest.approx(third, 1e-4, 1e-5)
        factor = np.array([s / np.sqrt(3), *shape.axes(alpha, tuple(s))[2:]])
        assert factor.T @ factor @ hessian(alpha, s) == pytest.approx(np.eye(3), abs=1e-9)


def test_the_conjugate_point_inverts_the_gradient(alpha):
    e = shape.centre(alpha)
    assert gradient(alpha, e) == pytest.approx(e, 1e-12)
    for s in points(alpha, room=(1e-6, 1.0)):
        assert shape.conjugate(alpha, tuple(gradient(alpha, s))) == pytest.approx(s, 1e-7, 1e-8)


def test_the_scaling_meets_both_equations(alpha):
    frame, roots, inside = np.zeros((3, 3)), np.zeros(3), list(points(alpha, room=(1e-3, 1.0)))
    for s, shadow in [*pairwise(inside), (inside[0], 7 * inside[0])]:
        lam = gradient(alpha, shadow)
        own = scaling.find_scaling(alpha, *map(address, (lam, s, frame, roots)))
        assert frame @ frame.T == pytest.approx(np.eye(3), abs=1e-14)
        for point, image in (s, lam), (shadow, gradient(alpha, s)):
            found = frame.T @ (roots**2 * (frame @ point))
            assert found == pytest.approx(image, abs=1e-6 * abs(image).max())
        assert own == pytest.approx(3 / (gradient(alpha, s) @ shadow), 1e-6)
        for share, expected in (0.99, True), (1.01, False):
            assert scaling.is_central(alpha, address(lam), address(s), share * own) == expected


def anywhere():
    rng = np.random.default_rng(2)
    for spread in (0, 2, 12):
        signs = rng.choice([-1, 1, -1, 1, 0], (300, 3))
        yield from signs * rng.random((300, 3)) * 10.0 ** rng.uniform(-spread, spread, (300, 3))


def test_the_projection_splits_a_point_into_complementary_parts(alpha):
    for p in anywhere():
        lam, s, size = np.zeros(3), p.copy(), max(abs(p).max(), 1e-99)
        surface.decompose(alpha, address(lam), address(s))
        assert s - lam == pytest.approx(p, abs=1e-13 * size)
        assert abs(lam @ s) <= 1e-13 * size**2
        for v, dual in (s, False), (lam, True):
            assert shape.is_inside(alpha, v + 1e-13 * size * np.array(shape.centre(alpha)), dual)


def test_the_softplus_keeps_v_and_lands_near_the_central_path(alpha):
    work = np.zeros(softplus.WORK)
    for p in anywhere():
        lam, s, size = np.zeros(3), p.copy(), abs(p).max() or 1.0
        mu = 1e-6 * size**2
        softplus.cone_softplus(alpha, address(lam), address(s), mu, address(work))
        assert s - lam == pytest.approx(p, abs=1e-12 * size)
        assert lam @ s < 6 * mu and scaling.is_central(alpha, address(lam), address(s), 0.5 * mu)


def test_a_stretch_maps_the_cone_onto_itself_and_evens_it(alpha):
    powers = np.array([alpha])
    for s in points(alpha):
        rho = stretches.wanted_stretches(s, powers)
        even = stretches.stretching(rho, powers, 3) @ s
        assert stretches.wanted_stretches(even, powers) == pytest.approx(1)
        image = stretches.stretching(rho, powers, 3).T @ gradient(alpha, even)
        assert image == pytest.approx(gradient(alpha, s))
