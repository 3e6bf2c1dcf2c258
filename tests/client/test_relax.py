"""Weights reach the server in every form, and moves come back as records."""

import numpy as np
import pytest

from iqp_client import InputError, Move
from solver import Problem


def apart(n):
    """Each x is at most 0 by a bound, and at least 1 by a row. Only the first row may not move."""
    weights = {"A": [None] + [1] * (n - 1), "bounds": 2}
    return {"q": np.ones(n), "A": np.eye(n), "l": 1, "ub": 0, "relax_weights": weights}


@pytest.mark.parametrize(("n", "route"), [(3, "/v1/jobs"), (1500, "/v1/jobs/upload")])
@pytest.mark.parametrize("form", [dict, Problem])
def test_weights_go_as_json_when_small_and_npz_when_large(client, wire, n, route, form):
    result = client.solve(form(**apart(n)), settings={"relax": "sum"})
    assert (wire.posts[0].url.path, result.status) == (route, "relaxed")
    assert all(isinstance(move, Move) for move in result.moves)
    moved = {(move.kind, move.index) for move in result.moves}
    assert moved == {("bound", 0), *(("row", k) for k in range(1, n))}
    assert [move.amount for move in result.moves] == pytest.approx([1] * n)


def test_an_unknown_weight_is_refused_and_not_dropped(client):
    with pytest.raises(InputError, match="Unknown key 'rows' in relax_weights"):
        client.solve(apart(100), relax_weights={"rows": 1})
