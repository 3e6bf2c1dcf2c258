"""Problems, a judge of answers, and a transport that shows and disturbs what is sent."""

import httpx
import numpy as np
import scipy.sparse as sp

from tests.shared import ROOT

PROBLEMS = ROOT / "examples" / "problems"
TOY = {"Q": [[1, 0], [0, 1]], "q": [0, 0], "A": [[1, 1]], "l": [0.65]}


class Wire(httpx.HTTPTransport):
    """Real HTTP. Each of `faults` takes over one request, given a function that really sends it."""

    def __init__(self):
        super().__init__()
        self.requests = []
        self.faults = []

    def handle_request(self, request):
        self.requests.append(request)

        def send():
            response = super(Wire, self).handle_request(request)
            response.read()
            return response

        return self.faults.pop(0)(send) if self.faults else send()

    @property
    def posts(self):
        return [request for request in self.requests if request.method == "POST"]


def random_problem(n, seed=0):
    """Strictly convex and feasible, with every kind of limit and some of each kind absent."""
    rng = np.random.default_rng(seed)
    m, p = n // 2, n // 5
    root = rng.normal(size=(n, n)) / np.sqrt(n)
    A, C = rng.normal(size=(m, n)) * (rng.random((m, n)) < 0.3), rng.normal(size=(p, n))
    x = rng.normal(size=n)

    def limit(centre, side):
        room = np.where(rng.random(centre.size) < 0.3, np.inf, rng.uniform(0.1, 1, centre.size))
        return centre + side * room

    objective = {"Q": root @ root.T + np.eye(n), "q": rng.normal(size=n)}
    rows = {"A": A, "l": limit(A @ x, -1), "u": limit(A @ x, 1), "C": C, "d": C @ x}
    return objective | rows | {"lb": limit(x, -1), "ub": limit(x, 1)}


def assert_solves(result, problem, tolerance=1e-5):
    """The optimality conditions, recomputed from a `random_problem`."""
    assert result.status == "optimal", result.message
    Q, A, C = (sp.csr_array(problem[key]) for key in "QAC")
    x = result.x
    gradient = Q @ x + problem["q"] - A.T @ result.y - C.T @ result.y_eq - result.z
    assert np.abs(gradient).max() < tolerance
    assert np.abs(C @ x - problem["d"]).max() < tolerance
    for value, low, high, dual in (A @ x, "l", "u", result.y), (x, "lb", "ub", result.z):
        above, below = value - problem[low], problem[high] - value
        assert min(above.min(), below.min()) > -tolerance
        assert np.abs(dual * np.minimum(np.where(dual > 0, above, below), 1)).max() < tolerance
