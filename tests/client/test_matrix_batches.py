"""Batches whose matrices vary: each member's values land where the library would put them."""

import numpy as np
import pytest
import redis
import scipy.sparse as sp

from solver import Problem
from tests.client.support import assert_solves, random_problem


def with_values(matrix, values):
    return sp.csc_array((values, matrix.indices, matrix.indptr), shape=matrix.shape)


@pytest.mark.parametrize("n", [10, 60], ids=["stored as JSON", "stored as npz"])
@pytest.mark.parametrize("form", ["csr", "dense", "library"])
def test_stored_values_keep_their_order(client, n, form):
    problem, rng = random_problem(n), np.random.default_rng(1)
    if form != "dense":
        problem |= {key: sp.csr_array(problem[key]) for key in "QAC"}
        problem["C"].data[3] = problem["A"].data[1] = 0  # zeros that are stored, and so may vary
    own = {key: sp.csc_array(problem[key]) for key in "QAC"}
    updates = {key: own[key].data + rng.normal(0, 0.01, (5, own[key].nnz)) for key in "AC"}
    updates["Q"] = np.outer(range(1, 6), own["Q"].data)
    results = client.solve_batch(Problem(**problem) if form == "library" else problem, updates)
    assert len(results) == 5
    for k, result in enumerate(results):
        assert_solves(
            result, problem | {key: with_values(own[key], updates[key][k]) for key in own}
        )


def test_whole_matrices_go_in_chunks_of_bounded_size(client, server):
    problem, rng = random_problem(120), np.random.default_rng(2)
    updates = {
        "Q": problem["Q"] * rng.uniform(1, 2, (40, 1, 1)),
        "A": problem["A"] + rng.normal(0, 0.001, (40, 60, 120)),
        "q": rng.normal(size=(40, 120)),
    }
    batch = client.submit_batch(problem | {"Q": None, "A": sp.csr_array(problem["A"])}, updates)
    for k, result in enumerate(batch.wait()):
        assert_solves(result, problem | {key: stack[k] for key, stack in updates.items()})
    with redis.Redis.from_url(server.redis_url) as store:
        chunks = store.keys(f"iqp:blob:{batch.id}.[0-9]*")
        sizes = [sum(map(len, store.lrange(key, 0, -1))) for key in chunks]
    assert sum(sizes) == sum(stack.nbytes for stack in updates.values())
    assert max(sizes) <= 2**20
