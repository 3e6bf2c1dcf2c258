"""Arrays, a file, a conflict and a batch.    python examples/client_tour.py [URL]"""

import sys
from pathlib import Path

import numpy as np

from iqp_client import Client, InputError

PROBLEMS = Path(__file__).parent / "problems"
client = Client(*sys.argv[1:2])

# Arrays, dense or sparse: the point nearest the origin with x₀ + x₁ ≥ 0.65.
result = client.solve(Q=np.eye(2), q=np.zeros(2), A=[[1, 1]], l=[0.65])
print(f"toy: {result.status}, objective {result.objective:.6f}, x = {result.x.round(6)}")

# A file, left to run and then followed iteration by iteration. Duals are shadow prices.
job = client.submit(PROBLEMS / "dispatch.qps", settings={"eps_abs": 1e-9})
result = job.wait(on_iteration=lambda row: print(f"  iteration {row.iteration}: gap {row.gap:.0e}"))
for name, price in zip(result.row_names, result.y, strict=True):
    print(f"price of {name}: {price:.2f}")

# An infeasible model is a result, with the limits that contradict each other.
result = client.solve(PROBLEMS / "infeasible.json")
print(f"mandate: {result.status}, conflict of {[member.name for member in result.conflict]}")

# Input that is not a problem at all is an exception, with the server's advice.
try:
    client.solve(Q=[[2, 1], [0, 2]], q=[0, 0])
except InputError as error:
    print(f"refused: {error}")

# A batch: 200 points, each projected onto the probability simplex.
points = np.random.default_rng(0).normal(size=(200, 5))
simplex = {"Q": np.eye(5), "C": np.ones((1, 5)), "d": [1], "lb": 0}
results = client.solve_batch(simplex | {"q": -point} for point in points)
print(f"batch: {sum(result.status == 'optimal' for result in results)} of {len(results)} optimal")
