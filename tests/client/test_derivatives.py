"""`Job.vjp` and `Job.jvp`, against differences of solves."""

import numpy as np
import pytest
import scipy.sparse as sp

from iqp_client import InputError, JobFailedError
from tests.client.support import random_problem
from tests.service.helpers import INFEASIBLE
from tests.stack import slow_job


@pytest.mark.parametrize("n", [10, 60], ids=["stored as JSON", "stored as npz"])
def test_both_agree_with_central_differences(client, n):
    problem, rng, step = random_problem(n), np.random.default_rng(3), 1e-5
    change = {key: rng.normal(size=problem[key].shape) * (problem[key] != 0) for key in problem}
    change["Q"] += change["Q"].T
    ahead, behind = (
        client.solve({key: problem[key] + sign * step * change[key] for key in problem}).x
        for sign in (1, -1)
    )
    slope, loss = (ahead - behind) / (2 * step), rng.normal(size=n)

    job = client.submit(problem)
    assert job.jvp(**change | {"A": sp.csr_array(change["A"])}).x == pytest.approx(slope, abs=1e-4)
    gradient = job.vjp(x=loss)
    assert gradient.A.nnz == np.count_nonzero(problem["A"])
    along = sum((gradient[key] * change[key]).sum() for key in problem)
    assert along == pytest.approx(loss @ slope, abs=1e-4)
    assert client.job(gradient.job_id).record["parent"] == job.id


def test_a_job_without_a_solution_says_so(client):
    job = client.submit(INFEASIBLE)
    job.wait()
    with pytest.raises(InputError, match="primal_infeasible"):
        job.vjp(x=1)

    unfinished = client.submit(**slow_job(time_limit=1))
    unfinished.cancel()
    with pytest.raises(JobFailedError, match="no derivatives"):
        unfinished.vjp(x=1)
