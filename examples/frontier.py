"""An efficient frontier by warm re-solves.    python examples/frontier.py [URL]

The covariance matrix is sent once. Each further point sends only its new q and starts from the
point before; it is also solved cold, to show what that saves.
"""

import sys

import numpy as np

from iqp_client import Client

ASSETS = 100
client = Client(*sys.argv[1:2])

rng = np.random.default_rng(0)
loadings = rng.normal(0.05, 0.06, (ASSETS, 5))
covariance = loadings @ loadings.T + np.diag(rng.uniform(0.1, 0.3, ASSETS) ** 2)
returns = 0.2 * loadings.sum(axis=1) + rng.normal(0.02, 0.015, ASSETS)

# Minimise ½ variance − appetite · return: fully invested, long only, at most 10% in one asset.
point = client.solve(
    Q=covariance, q=np.zeros(ASSETS), C=np.ones((1, ASSETS)), d=[1], lb=0, ub=0.1, name="frontier"
)

print("appetite   risk  return  iterations warm  cold")
for appetite in np.linspace(0.02, 0.5, 25):
    point = client.resolve(point, q=-appetite * returns)
    if point.status != "optimal":
        sys.exit(point.message)
    cold = client.resolve(point, warm_start=False)
    risk, gain = np.sqrt(point.x @ covariance @ point.x), returns @ point.x
    print(f"{appetite:8.2f} {risk:6.4f} {gain:7.4f} {point.iterations:16} {cold.iterations:5}")
