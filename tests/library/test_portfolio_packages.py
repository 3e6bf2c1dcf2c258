"""Packages that are built on CVXPY. They are not among the development tools, so to run these:

pip install pyportfolioopt skfolio
"""

import numpy as np
import pytest

from implicit_qp import register_with_cvxpy

RETURNS = np.random.default_rng(0).normal(5e-4, np.linspace(0.01, 0.03, 12), (250, 12))
EXACT_CLARABEL = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), 1e-10)


def test_pyportfolioopts_minimum_volatility_agrees_with_clarabel(solver):
    frontier = pytest.importorskip("pypfopt").EfficientFrontier
    ours, theirs = (
        frontier(None, 252 * np.cov(RETURNS.T), (0, 0.15), solver=choice).min_volatility()
        for choice in (solver, "CLARABEL")
    )
    assert ours == pytest.approx(theirs, abs=1e-5)


@pytest.mark.parametrize("measure", ["STANDARD_DEVIATION", "CVAR"])
def test_a_skfolio_model_chosen_by_name_agrees_with_clarabel(monkeypatch, measure):
    skfolio = pytest.importorskip("skfolio")
    from cvxpy.reductions.solvers import defines
    from skfolio.optimization import MeanRisk
    from sklearn import clone

    monkeypatch.setattr(defines, "SOLVER_MAP_QP", dict(defines.SOLVER_MAP_QP))
    register_with_cvxpy()  # after skfolio's import, as in a user's script
    ours, theirs = (
        clone(MeanRisk(risk_measure=skfolio.RiskMeasure[measure], solver=name))
        .fit(RETURNS)
        .weights_
        for name in ("IMPLICIT_QP", "CLARABEL")
    )
    assert ours == pytest.approx(theirs, abs=1e-5)


@pytest.mark.parametrize(
    ("kind", "measure"),
    [("RiskBudgeting", "VARIANCE"), ("RiskBudgeting", "CVAR"), ("MeanRisk", "EVAR")],
)
def test_a_skfolio_model_with_exponential_cones_agrees_with_clarabel(monkeypatch, kind, measure):
    skfolio = pytest.importorskip("skfolio")
    from cvxpy.reductions.solvers import defines
    from skfolio import optimization

    monkeypatch.setattr(defines, "SOLVER_MAP_QP", dict(defines.SOLVER_MAP_QP))
    ours, theirs = (
        getattr(optimization, kind)(risk_measure=skfolio.RiskMeasure[measure], **choice)
        for choice in ({"solver": register_with_cvxpy()}, {"solver_params": EXACT_CLARABEL})
    )
    assert ours.fit(RETURNS).weights_ == pytest.approx(theirs.fit(RETURNS).weights_, abs=1e-4)
    assert ours.problem_values_["objective"] == pytest.approx(theirs.problem_values_["objective"])


def test_skfolios_default_model_is_the_portfolio_of_least_variance(monkeypatch):
    model = pytest.importorskip("skfolio.optimization").MeanRisk(solver="IMPLICIT_QP")
    from cvxpy.reductions.solvers import defines

    monkeypatch.setattr(defines, "SOLVER_MAP_QP", dict(defines.SOLVER_MAP_QP))
    register_with_cvxpy()
    exact = np.linalg.solve(np.cov(RETURNS.T), np.ones(12))  # all positive, so no bound binds
    assert model.fit(RETURNS).weights_ == pytest.approx(exact / exact.sum(), abs=1e-6)


def test_skfolio_cross_validates_in_worker_processes(monkeypatch):
    selection = pytest.importorskip("skfolio.model_selection")
    from cvxpy.reductions.solvers import defines
    from skfolio.optimization import MeanRisk

    monkeypatch.setattr(defines, "SOLVER_MAP_QP", dict(defines.SOLVER_MAP_QP))
    model = MeanRisk(solver=register_with_cvxpy())
    there, here = (selection.cross_val_predict(model, RETURNS, n_jobs=jobs) for jobs in (2, 1))
    assert there.returns == pytest.approx(here.returns, abs=1e-9)


def test_sklearn_clones_a_solver(solver):
    assert pytest.importorskip("sklearn").clone(solver, safe=False) == solver
