"""A lasso path in CVXPY, solved on the server.    python examples/cvxpy_lasso.py [URL]"""

import sys

import cvxpy as cp
import numpy as np

from iqp_client.cvxpy import RemoteSolver

# One solver for the whole path: the matrices go up once, and each solve starts from the last.
solver = RemoteSolver(sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:8000")

rng = np.random.default_rng(0)
features = rng.normal(size=(80, 30))
observed = features[:, [3, 11, 20]] @ [2.0, -3.0, 1.5] + 0.3 * rng.normal(size=80)

weights, penalty = cp.Variable(30), cp.Parameter(nonneg=True)
error = cp.sum_squares(features @ weights - observed) / (2 * len(observed))
problem = cp.Problem(cp.Minimize(error + penalty * cp.norm1(weights)))

for value in (0.03, 0.1, 0.3, 1.0):
    penalty.value = value
    problem.solve(solver=solver)
    chosen = np.flatnonzero(np.abs(weights.value) > 1e-5).tolist()
    print(f"penalty {value}: {problem.status}, objective {problem.value:.5f}, features {chosen}")
