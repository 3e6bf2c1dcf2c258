"""Seeded problems with a known optimum, certificate or ray."""

import pytest

from benchmarks.disguise import disguise
from solver import solve
from tests.solver import generators
from tests.solver.checks import (
    absolute,
    assert_infeasible,
    assert_optimal,
    assert_unbounded,
    feasible_with_only,
)

SEEDS = range(60)


@pytest.mark.parametrize("degenerate", [False, True])
@pytest.mark.parametrize("decades", [0, 1, 3])
def test_reaches_the_known_optimum(degenerate, decades):
    for seed in SEEDS:
        problem, optimum = generators.with_optimum(seed, degenerate=degenerate)
        problem = disguise(problem, seed, decades)
        result = solve(problem, absolute(1e-8))
        assert_optimal(problem, result, 1.01e-8)
        assert result.objective == pytest.approx(optimum, abs=1e-6), seed


@pytest.mark.parametrize(
    ("cost", "length"), [(1e-10, 1), (1e16, 1), (1, 1e6), (1, 1e-6), (1e16, 1e8), (1e-10, 1e-5)]
)
def test_default_tolerances_suit_any_units(cost, length):
    for seed in SEEDS:
        problem, optimum = generators.with_optimum(seed)
        result = solve(generators.in_other_units(problem, cost, length))
        assert result.status == "optimal", seed
        assert result.objective / cost == pytest.approx(optimum, rel=1e-6, abs=1e-6), seed


@pytest.mark.parametrize("size", [1e6, 1e10, 1e15, 1e19])
def test_huge_idle_limits_change_nothing(size):
    for seed in SEEDS:
        problem, optimum = generators.with_optimum(seed)
        result = solve(generators.with_huge_limits(problem, size))
        assert result.status == "optimal", seed
        assert result.objective == pytest.approx(optimum, rel=1e-6, abs=1e-6), seed


@pytest.mark.parametrize(("margin", "decades"), [(1, 0), (1e-5, 0), (1, 2)])
def test_proves_infeasibility(margin, decades):
    for seed in SEEDS:
        problem = disguise(generators.infeasible(seed, margin), seed, decades)
        assert_infeasible(problem, solve(problem))


def test_conflicts_are_minimal():
    for seed in range(20):
        problem = generators.infeasible(seed)
        result = solve(problem)
        assert result.conflict_minimal, seed
        members = result.conflict
        assert not feasible_with_only(problem, members), seed
        for k in range(len(members)):
            assert feasible_with_only(problem, members[:k] + members[k + 1 :]), seed


@pytest.mark.parametrize("decades", [0, 2])
def test_proves_unboundedness(decades):
    for seed in SEEDS:
        problem = disguise(generators.unbounded(seed), seed, decades)
        assert_unbounded(problem, solve(problem))


def test_maximising_the_negation_mirrors_everything():
    for seed in SEEDS:
        problem, optimum = generators.with_optimum(seed)
        mirror = problem.replace(Q=-problem.Q, q=-problem.q, constant=3.0, maximize=True)
        result = solve(mirror, absolute(1e-8))
        assert_optimal(mirror, result)
        assert result.objective == pytest.approx(3 - optimum, abs=1e-6)
        assert result.trace[-1].objective == pytest.approx(result.objective)
