import subprocess
import sys

from tests.shared import ROOT

SCRIPT = """
import gc
import numpy as np
from numba.core.dispatcher import Dispatcher
from solver.linalg.warmup import JOBS
from tests.linalg.matrices import SHAPES

def signatures():
    kernels = [k for k in gc.get_objects() if isinstance(k, Dispatcher)]
    return sum(len(k.signatures) for k in kernels if k.py_func.__module__.startswith("solver"))

for job in JOBS.values():
    job()
before = signatures()
for shape in SHAPES.values():
    system = shape()
    for dtype in np.float32, np.float64:
        system.factor(dtype, threads=2).solve(system.scale, system.diagonal.copy())
print(before, signatures())
"""


def test_the_jobs_compile_every_signature():
    run = subprocess.run([sys.executable, "-c", SCRIPT], cwd=ROOT, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    before, after = map(int, run.stdout.split())
    assert 0 < before == after
