"""Engineering, and the steps of a bisection."""

import numpy as np

from ...exact import INF, Array, Rng, integer
from ..common import Case, cone_family, log_uniform
from .parts import ONE, Builder, fixed, optimal


def _beams(rng: Rng) -> tuple[Builder, Array, float]:
    m, users, antennas = Builder(), integer(rng, 2, 4), integer(rng, 4, 6)
    H = (
        rng.normal(size=(users, antennas)) + 1j * rng.normal(size=(users, antennas))
    ) * log_uniform(rng, -7, -4, (users, 1))
    noise, target, uplink = log_uniform(rng, -7.5, -6), log_uniform(rng, 0, 1.5), np.zeros(users)
    G = H / noise
    for _ in range(60):  # the dual powers' fixed point, with each user left out of its own sum
        for k in range(users):
            others = (
                np.eye(antennas) + (G.conj().T * np.where(np.arange(users) == k, 0, uplink)) @ G
            )
            uplink[k] = target / (G[k] @ np.linalg.solve(others, G[k].conj())).real
    w = m.new(2 * users * antennas)
    heard = np.einsum("ka,jaw->kjw", H, (w[::2] + 1j * w[1::2]).reshape(users, antennas, -1))
    for k in range(users):
        rest = np.delete(heard[k], k, 0)
        m.norm(np.vstack((rest.real, rest.imag, noise * ONE)), heard[k, k].real / target**0.5)
    return m, w, np.sqrt(uplink.sum())


@cone_family
def beamforming_watts(rng: Rng) -> Case:
    """The least power that gives each user its signal ratio, with channel gains of 1e-7..1e-4."""
    m, w, least = _beams(rng)
    (t,) = m.new(1)
    m.norm(w, t)
    return m.keys(t), optimal(least)


@cone_family
def bisection_just_feasible(rng: Rng) -> Case:
    """The same with no objective, and the amplitude capped 1e-7..1e-2 above its least."""
    m, w, least = _beams(rng)
    m.norm(w, least * (1 + log_uniform(rng, -7, -2)) * ONE)
    return m.keys(0 * ONE), optimal(0)


@cone_family
def bisection_on_root(rng: Rng) -> Case:
    """√x ≥ level·y with x ≤ 1..1e6 and y ≥ 1, at a level 1e-4..1 too high."""
    m, cap = Builder(), log_uniform(rng, 0, 6)
    (x,), (y,), (t,) = m.new(1, 0.0, cap), m.new(1, 1.0, 10.0), m.new(1)
    m.square(t, x, ONE)
    m.positive.append(t - cap**0.5 * (1 + log_uniform(rng, -4, 0)) * y)
    return m.keys(0 * ONE), {"status": "primal_infeasible"}


def _feeder(rng: Rng, volts: float, watts: float) -> Case:
    m, n = Builder(), integer(rng, 4, 25)
    parent = [integer(rng, max(i - 3, -1), i - 1) if i else -1 for i in range(n)]
    ohms = volts**2 / watts
    r = (
        np.where(rng.random(n) < 0.2, log_uniform(rng, -7, -5, n), log_uniform(rng, -3, -2, n))
        * ohms
    )
    x = r * rng.uniform(0.5, 2, n)
    load = log_uniform(rng, -3, -1, n) * np.r_[rng.random(n - 1) < 0.7, 1] * watts
    below = np.array([[float(p == i) for p in parent] for i in range(n)])
    P, R, current, v = m.new(n), m.new(n), m.new(n, 0.0), m.new(n, 0.5 * volts**2, 1.21 * volts**2)
    sending = below.T @ v + fixed((1 - below.sum(0)) * volts**2)
    rating = watts * 10.0 ** rng.choice([1, 4, 9])
    m.zero += [
        P - below @ P - r[:, None] * current - fixed(load),
        R - below @ R - x[:, None] * current - fixed(0.4 * load),
    ]
    m.zero.append(
        v - sending + 2 * (r[:, None] * P + x[:, None] * R) - (r**2 + x**2)[:, None] * current
    )
    for i in range(n):
        m.square(np.array([P[i], R[i]]), sending[i], current[i])
        m.norm(np.array([P[i], R[i]]), rating * ONE)
    total, squared = np.linalg.inv(np.eye(n) - below), np.zeros(n)
    for _ in range(50):  # the power flow, by sweeps
        real, reactive = total @ (load + r * squared), total @ (0.4 * load + x * squared)
        drop = total.T @ (2 * (r * real + x * reactive) - (r**2 + x**2) * squared)
        squared = (real**2 + reactive**2) / (volts**2 - below.T @ drop)
    return m.keys((1 - below.sum(0)) @ P), optimal(load.sum() + r @ squared)


@cone_family
def feeder_per_unit(rng: Rng) -> Case:
    """Branch flow on a radial feeder with switches, unloaded ends and ratings up to 1e9."""
    return _feeder(rng, 1.0, 1.0)


@cone_family
def powered_descent(rng: Rng) -> Case:
    """A landing in SI units, with a glide slope and virtual control priced at 1e3..1e7."""
    m = Builder()
    steps = integer(rng, 6, 14)
    mass = log_uniform(rng, 3, 5)
    g = np.array([0, 0, -rng.choice([1.62, 3.71, 9.81])])
    height, penalty = log_uniform(rng, 2.5, 3.7), log_uniform(rng, 3, 7)
    dt = rng.uniform(2.5, 5) * (height / -g[2]) ** 0.5 / steps
    r = fixed(np.r_[rng.normal(0, 0.3, 2), 1] * height)
    v = fixed(np.r_[rng.normal(0, 0.1, 2), -0.3] * (height * -g[2]) ** 0.5)
    cost = 0
    for k in range(steps):
        free = 0.0 if k == steps - 1 else INF
        thrust = m.new(3)
        (size,) = m.new(1, -0.4 * mass * g[2], -1.6 * mass * g[2])
        virtual = m.new(6, 0.0)
        a, state = thrust / mass + fixed(g) + virtual[:3] - virtual[3:], m.new(6, -free, free)
        m.zero += [state[:3] - r - dt * v - dt**2 / 2 * a, state[3:] - v - dt * a]
        r, v, cost = state[:3], state[3:], cost + dt * size / mass + penalty * virtual.sum(0)
        m.norm(thrust, size)
        m.norm(r[:2], 3 * r[2])
        m.positive.append(thrust[2] - 0.7 * size)
    return m.keys(cost), {"status": "optimal"}


@cone_family
def discs_in_map_coordinates(rng: Rng) -> Case:
    """The furthest point in discs of 10..1000 metres that lie 1e5..5e6 away, as quadratic rows."""
    count = integer(rng, 2, 6)
    x = np.rint(log_uniform(rng, 5, 6.7, 2))
    size = log_uniform(rng, 1, 3)
    angle = rng.uniform(0, 7) + np.linspace(0, 2, count)
    spokes = np.rint(size * np.c_[np.cos(angle), np.sin(angle)])
    rows = [{"Q": 2 * np.eye(2), "q": -2 * (x - s), "u": s @ s - (x - s) @ (x - s)} for s in spokes]
    q = -spokes.sum(0)
    return {"q": q, "constant": float(-q @ x), "quadratic_rows": rows}, optimal(
        0, x, 1e-2, 1e-2 * np.linalg.norm(q)
    )


@cone_family
def cone_written_as_row(rng: Rng) -> Case:
    """‖x‖² − t² ≤ 0 with t ≥ 0, or ‖x‖² − vw ≤ 0 with v, w ≥ 0, as other solvers take them."""
    n, rotated = integer(rng, 2, 6), rng.random() < 0.5
    gain = rng.normal(size=n)
    Q = 2 * np.eye(n + 2)
    ub = np.r_[np.full(n, INF), rng.uniform(1, 3, 2)]
    Q[n:, n:] = [[0, -1], [-1, 0]] if rotated else [[-2, 0], [0, 0]]
    keys = {
        "q": np.r_[-gain, 0, 0],
        "lb": np.r_[np.full(n, -INF), 0, 0],
        "ub": ub,
        "quadratic_rows": [{"Q": Q, "u": 0.0}],
    }
    return keys, optimal(-np.linalg.norm(gain) * np.sqrt(ub[n] * ub[n + rotated]))
