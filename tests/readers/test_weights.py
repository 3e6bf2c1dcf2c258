"""`relax_weights` in JSON and .npz."""

import json

import numpy as np
import pytest

from solver import InputError
from solver.readers.npz import dump_npz, version_of
from solver.readers.writers import dump_problem
from tests.readers.support import assert_same, read, refusal, savez

PLAIN = {"q": [1, 1], "A": [[1, 0], [0, 1]], "l": [1, 2]}


def text(weights):
    return json.dumps(PLAIN | {"relax_weights": weights})


def test_null_may_not_move_and_is_not_left_out():
    weights = read(text({"A": [None, 2], "C": None, "bounds": 0.5, "cones": "inf"})).relax_weights
    expected = {"A": [np.inf, 2], "C": [np.inf], "bounds": [0.5], "cones": [np.inf]}
    np.testing.assert_equal(weights, expected)
    assert read(text(None)).relax_weights is None


@pytest.mark.parametrize("format", ["json", "npz"])
def test_round_trips(format):
    problem = read(text({"A": [None, 0.1], "C": [], "bounds": 3}))
    assert_same(read(b"".join(dump_problem(problem, format))), problem)


def test_they_are_never_dropped():
    problem = read(savez(**PLAIN, relax_weights_A=[1, np.inf]))
    assert (version_of(dump_npz(problem)), version_of(dump_npz(read(text(None))))) == (4, 1)
    with pytest.raises(InputError, match="QPS cannot hold relax_weights"):
        dump_problem(problem, "qps")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (text({"A": [1, 2, 3]}), "one per row of A"),
        (text({"A": [1, 0]}), "relax_weights.A[1] is 0"),
        (text({"A": True}), "relax_weights.A is true"),
        (text({"rows": 1}), "Unknown key 'rows' in relax_weights"),
        (text([1, 2]), "relax_weights must be a JSON object"),
        (savez(**PLAIN, relax_weights=[1, 2]), "relax_weights_A"),
        (savez(**PLAIN, relax_weights_bounds=np.nan), "relax_weights.bounds[0] is nan"),
    ],
    ids=lambda value: value if len(value) < 45 else "",
)
def test_refusals(content, words):
    assert words in refusal(content)
