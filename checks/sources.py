"""Where cases come from. A source takes a seed, and gives a grade and what was wrong."""

from collections.abc import Callable
from functools import partial

from . import cases, closed_forms, cvxpy_models
from .generators import GENERATORS

SOURCES: dict[str, Callable[[int], tuple[str, str]]] = {
    name: partial(cases.check, name) for name in GENERATORS
}
SOURCES |= {name: partial(closed_forms.check, name) for name in closed_forms.MODELS}
SOURCES["cvxpy"] = cvxpy_models.check
SOURCES["cvxpy_exponential"] = partial(cvxpy_models.check, exponential=True)
