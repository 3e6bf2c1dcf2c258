"""Dispatch of power, with large penalties and warm starts."""

import numpy as np

from ...exact import INF, Rng, integer
from ..common import Case, family, log_uniform
from .parts import optimal


@family
def dispatch(rng: Rng) -> Case:
    """DC power flow on a ring: costs 1e-2..1e5, free angles, shedding capped at 1e9..1e12."""
    buses = integer(rng, 3, 7)
    edges = np.eye(buses) - np.roll(np.eye(buses), 1, axis=1)
    flow = np.rint(log_uniform(rng, 1, 5, (buses, 1))) * edges  # whole, so flows cancel exactly
    load, cap = log_uniform(rng, 1, 4, buses), log_uniform(rng, 1, 4, buses)
    angle = np.r_[0 if rng.random() < 0.5 else INF, np.full(buses - 1, INF)]
    return {
        "Q": np.diag(
            np.r_[log_uniform(rng, -4, -1, buses) * (rng.random(buses) < 0.5), np.zeros(2 * buses)]
        ),
        "q": np.r_[log_uniform(rng, -2, 2.5, buses), np.full(buses, 1e5), np.zeros(buses)],
        "C": np.c_[np.eye(buses), np.eye(buses), -edges.T @ flow],
        "d": load,
        "A": np.c_[np.zeros((buses, 2 * buses)), flow],
        "l": -cap,
        "u": cap,
        "lb": np.r_[np.zeros(2 * buses), -angle],
        "ub": np.r_[
            load.sum() * rng.uniform(0, 0.7, buses),
            np.full(buses, 10.0 ** integer(rng, 9, 12)),
            angle,
        ],
    }, optimal()


@family
def unbounded_beside_penalty(rng: Rng) -> Case:
    """An uncapped loop that earns 1e-3..1 per unit, in a model with a shedding cost of 1e5..1e9."""
    n, penalty = integer(rng, 2, 6), 10.0 ** integer(rng, 5, 9)
    price, load = rng.uniform(10, 90), rng.uniform(50, 500)
    # generators, shedding, purchases and sales; selling pays slightly more than buying costs
    return {
        "Q": np.diag(np.r_[rng.uniform(0, 0.1, n), 0, 0, 0]),
        "q": np.r_[rng.uniform(5, 100, n), penalty, price, -price - log_uniform(rng, -3, 0)],
        "C": np.r_[np.ones(n + 2), -1][None],
        "d": [load],
        "lb": 0.0,
        "ub": np.r_[rng.uniform(20, 200, n), INF, INF, INF],
    }, {"status": "dual_infeasible"}


@family
def small_gain_to_stand_in(rng: Rng) -> Case:
    """The same loop, capped by a stand-in of 1e6..1e10 that therefore binds."""
    problem, _ = unbounded_beside_penalty(rng)
    problem["ub"][-2:] = 10.0 ** integer(rng, 6, 10)
    return problem, optimal()


@family
def warm_prices_changed(rng: Rng) -> Case:
    """A dispatch whose costs and loads moved by 1e-7..50% since the last solve."""
    problem, expect = dispatch(rng)
    size = log_uniform(rng, -7, -0.3)
    previous = {
        key: problem[key] * (1 + size * rng.uniform(-1, 1, len(problem[key]))) for key in ("q", "d")
    }
    return problem, expect | {"previous": previous}


@family
def warm_now_unbounded(rng: Rng) -> Case:
    """At the last solve, selling paid a little less than buying cost."""
    problem, expect = unbounded_beside_penalty(rng)
    q = problem["q"].copy()
    q[-1] = -q[-2] + 1e-3
    return problem, expect | {"previous": {"q": q}}
