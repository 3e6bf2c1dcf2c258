"""The public names, as `solver` and as `implicit_qp`."""

import os
import subprocess
import sys
from importlib import import_module

import pytest

import implicit_qp
import solver
from tests.shared import ROOT

NAMES = [
    *("CvxpyLayerSolver", "CvxpySolver", "InputError", "Problem", "Result", "Settings", "Solver"),
    *("Status", "TraceRow", "jax_solve", "read_problem", "register_with_cvxpy"),
    *("register_with_qpsolvers", "solve", "solve_batch", "solve_qp", "torch_solve", "warm_up"),
]


def python(code, cwd=ROOT):
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    command = [sys.executable, "-c", code]
    return subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)


def test_the_public_names():
    assert solver.__all__ == implicit_qp.__all__ == dir(implicit_qp) == NAMES
    for name in NAMES:
        assert callable(getattr(solver, name))
        assert getattr(implicit_qp, name) is getattr(solver, name)


def test_no_module_loads_under_a_second_name():
    with pytest.raises(ModuleNotFoundError, match="not a package"):
        import_module("implicit_qp.driver")


def test_without_cvxpy_only_using_it_fails():
    without = "import sys; sys.modules['cvxpy'] = None"
    run = python(f"{without}; from solver import *; print('imported'); CvxpySolver()")
    assert run.stdout == "imported\n"
    assert "pip install cvxpy" in run.stderr.splitlines()[-1]


@pytest.mark.parametrize(
    ("package", "name"),
    [
        ("torch", "torch_solve"),
        ("jax", "jax_solve"),
        ("cvxpylayers", "CvxpyLayerSolver"),
    ],
)
def test_without_a_layers_package_only_using_it_fails(package, name, monkeypatch):
    monkeypatch.setitem(sys.modules, package, None)
    monkeypatch.delitem(sys.modules, "solver.interfaces.cvxpylayers", raising=False)
    monkeypatch.delitem(vars(solver), name, raising=False)
    function = getattr(solver, name)
    with pytest.raises(ModuleNotFoundError, match=f"{name} needs {package}: pip install"):
        function([[1]], [1])


def test_no_optional_package_loads_before_it_is_used():
    use = "print(solve(Problem(q=[1], lb=0), verbose=True)); solve_qp([[1]], [1])"
    loaded = "print(sorted({'cvxpy', 'jax', 'pandas', 'qpsolvers', 'torch'} & sys.modules.keys()))"
    names = "Problem, jax_solve, register_with_qpsolvers, solve, solve_qp, torch_solve"
    run = python(f"import sys; from solver import {names}; {use}; {loaded}")
    assert run.stdout.endswith("[]\n"), run.stderr


def test_a_users_solver_py_that_hides_the_servers_is_named_and_not_run(tmp_path):
    (tmp_path / "solver.py").write_text("print('ran')")
    run = python("import implicit_qp", cwd=tmp_path)
    assert run.stdout == ""
    assert "solver.py hides the package" in run.stderr
