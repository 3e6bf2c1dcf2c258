"""Every example runs, and prints what it promises."""

import json
import subprocess
import sys

import numpy as np
import pytest

from app.bundled import example_problems
from iqp_client import Client
from solver import read_problem, solve
from tests.shared import ROOT
from tests.tools import tool

OBJECTIVES = {  # by Clarabel and HiGHS
    "control.json": 47.712429,
    "dispatch.qps": 23376.363636,
    "portfolio.json": 0.0106231865,
    "risk_budget.json": -0.77086717,  # by Clarabel
    "risk_limit.json": 0.05859566,  # by Clarabel and ECOS
    "toy.json": 0.105625,
}


@pytest.fixture
def output_of(server, tmp_path):
    def run(script, interpreter=sys.executable):
        command = [interpreter, ROOT / "examples" / script, server.url]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout

    return run


def test_each_problem_has_its_known_objective(server):
    with Client(server.url) as client:
        found = {name: client.solve(path).objective for name, path in example_problems().items()}
    assert found.pop("infeasible.json") is None
    assert found == pytest.approx(OBJECTIVES, rel=1e-6, abs=1e-7)


def test_each_asset_carries_its_budget_of_the_risk():
    problem = read_problem(example_problems()["risk_budget.json"])
    x = solve(problem).x
    risks = (x * (problem.Q @ x))[:4]
    assert risks / risks.sum() == pytest.approx([0.4, 0.2, 0.3, 0.1], abs=1e-5)


def test_curl(output_of):
    tool("curl")
    lines = output_of("curl.sh", "sh").splitlines()
    toy, dispatch, more = (json.loads(line)["result"] for line in lines if line.startswith("{"))
    assert toy["objective"] == pytest.approx(OBJECTIVES["toy.json"], abs=1e-7)
    assert dispatch["objective"] == pytest.approx(OBJECTIVES["dispatch.qps"])
    assert sum(more["x"][:5]) == pytest.approx(950)
    assert any("HYDRO" in line for line in lines if not line.startswith("{"))


def test_client_tour(output_of):
    output = output_of("client_tour.py")
    for expected in (
        "toy: optimal, objective 0.105625",
        "iteration 1:",
        "price of SOUTH: 42.73",
        "'equity_at_least_60%', 'bonds_at_least_35%', 'budget', 'cash'",
        "refused: Q is not symmetric",
        "batch: 200 of 200 optimal",
    ):
        assert expected in output


def test_cvxpy_lasso(output_of):
    lines = output_of("cvxpy_lasso.py").splitlines()
    assert [": optimal" in line for line in lines] == [True] * 4
    assert lines[2].endswith("features [3, 11, 20]")


def test_frontier(output_of):
    _, risk, gain, warm, cold = np.loadtxt(output_of("frontier.py").splitlines()[1:]).T
    assert len(risk) == 25
    assert (np.diff(risk) >= 0).all()
    assert (np.diff(gain) >= 0).all()
    assert gain[-1] > gain[0]
    assert warm.sum() < cold.sum()


def test_library_control(output_of):
    _, position, force = np.loadtxt(output_of("library_control.py").splitlines()[1:]).T
    assert position[[0, -1]] == pytest.approx([-3, 0], abs=1e-2)
    assert np.abs(force).max() == 1
