import subprocess
import sys

from tests.shared import ROOT

SCRIPT = """
import gc
import numpy as np
from numba.core.dispatcher import Dispatcher
from solver import Settings, solve
from solver.warmup import warm_up
from tests.linalg.matrices import SHAPES
from tests.solver import generators

def signatures():
    kernels = [k for k in gc.get_objects() if isinstance(k, Dispatcher)]
    return {(k.__name__, s) for k in kernels for s in k.signatures if "solver" in k.__module__}

warm_up()
before = signatures()
for shape in SHAPES.values():
    system = shape()
    for dtype in np.float32, np.float64:
        system.factor(dtype, threads=2).solve(system.scale, system.diagonal.copy())
for backend in "direct", "reuse", "minres":
    for options in {}, {"precision": "float32"}, {"sigma": 0.5, "diagnostics": True}:
        settings = Settings(backend=backend, **options)
        for problem in generators.infeasible(0), generators.unbounded(0):
            solve(problem, settings)
        problem = generators.with_optimum(0, n=200)[0]
        solve(problem, settings.model_copy(update={"max_iterations": 3}), warm_start={})
assert before and signatures() == before, signatures() - before
"""


def test_no_solve_needs_a_kernel_that_the_warm_up_left_out():
    run = subprocess.run([sys.executable, "-c", SCRIPT], cwd=ROOT, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
