"""Random CVXPY models against Clarabel: `python -m checks.cvxpy_models FIRST COUNT`."""

from typing import Any

from implicit_qp import CvxpySolver

from .generator import random_model
from .judge import Finding, judge
from .model import Model

__all__ = ["check"]


def check(seed: int, solver: Any = None, exponential: bool = False) -> tuple[str, str]:
    """The grade of one model's solve, and a description of the model and both answers.

    The grade is "right", "missed" for an honest failure, or "false" for a wrong verdict or optimum.
    `solver` is anything that CVXPY takes, by default our local one. `exponential` chooses other
    models, with exponential and power cones.
    """
    solver = solver or CvxpySolver()
    model = random_model(seed, exponential)
    finding = judge(model, solver)
    if finding.grade == "false":
        model, finding = _shrunk(model, solver, finding)
    return finding.grade, f"CVXPY model {seed}: {finding}\n{model}"


def _shrunk(model: Model, solver: Any, finding: Finding) -> tuple[Model, Finding]:
    """Drop terms and constraints for as long as the failure stays the same."""
    for smaller in model.with_one_part_less():
        if (new := judge(smaller, solver)).is_like(finding):
            return _shrunk(smaller, solver, new)
    return model, finding
