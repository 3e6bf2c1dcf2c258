"""Cones and quadratic rows, wherever the service takes a problem or gives a result."""

import csv
import io

import pytest
import scipy.sparse as sp

from app.api import schemas
from solver import Problem, Settings
from tests.service.helpers import CURVED, Api, api_alone, refusal
from tests.stack import TOY
from workers.routing import lane_of_job, size_of

DUALS = {"y_cones": [0, 0, 5, -3, -4], "y_quadratic": [0, -0.25]}
UNFIT = {"retraction": "exponential", "sigma": 0.5}


def near(expected):
    return pytest.approx(expected, abs=1e-3)


def resolve(job):
    return f"/v1/jobs/{job['id']}/resolve"


def assert_optimum(result):
    assert result["x"] == near([3, 4, 2])
    assert {key: result[key] for key in DUALS} == {key: near(y) for key, y in DUALS.items()}


@pytest.fixture(scope="module")
def job(server):
    with Api(server.url) as api:
        return api.solve({"problem": CURVED})


def test_a_job_has_their_duals_and_counts(api, job):
    schemas.Job.model_validate(job)
    assert_optimum(job["result"])
    assert job["size"].items() >= {"cones": 2, "cone_rows": 5, "quadratic_rows": 2}.items()
    assert not DUALS.keys() & api.job(job, solution=False)["result"].keys()


def test_a_job_without_them_has_the_released_size_and_tables(api):
    job = api.solve()
    assert [job["result"][key] for key in DUALS] == [[], []]
    assert list(job["size"]) == ["variables", "rows", "equalities", "nonzeros"]
    assert list(api.get(f"/v1/jobs/{job['id']}/table").json()) == ["variables", "constraints"]


def test_the_table_and_the_csv_name_them(api, job):
    table = api.get(f"/v1/jobs/{job['id']}/table").json()
    schemas.Table.model_validate(table)
    assert table["cones"] == {
        "name": ["loose", "disc"],
        "t": near([10, 5]),
        "norm": near([3, 5]),
        "slack": near([7, 0]),
        "dual": near([0, 5]),
        "active": [False, True],
    }
    assert table["quadratic_rows"] == {
        "name": ["spare", "risk"],
        "value": near([13, 4]),
        "upper": [100, 4],
        "slack": near([87, 0]),
        "dual": near([0, -0.25]),
        "active": [False, True],
    }
    lines = list(csv.DictReader(io.StringIO(api.get(f"/v1/jobs/{job['id']}/solution.csv").text)))
    for kind, key in ("variable", "variables"), ("cone", "cones"), ("quadratic", "quadratic_rows"):
        own = [line for line in lines if line["kind"] == kind]
        for column in lines[0].keys() - {"kind"}:
            expected = table[key].get(column, [None] * len(own))
            texts = ["" if entry is None else str(entry).lower() for entry in expected]
            assert [line[column] for line in own] == texts


@pytest.mark.parametrize("format", ["json", "npz"])
def test_the_problem_downloads_whole(api, job, format):
    file = api.get(f"/v1/jobs/{job['id']}/problem", params={"format": format}).content
    assert_optimum(api.ended(api.upload(file))["result"])


def test_re_solves_keep_amend_and_replace_them(api, job):
    whole = {"Q": [[0, 0, 0], [0, 0, 0], [0, 0, 8]], "u": 4}
    box = {"M": [[0, 0, 0], [1, 0, 0], [0, 0, 0], [0, 1, 0]], "b": [1, 0, 2, 0], "sizes": [2, 2]}
    for update, x, is_warm in [
        ({"q": [-4, -3, -1]}, [4, 3, 2], True),
        ({"quadratic_rows": [None, {"u": 9}]}, [4, 3, 3], True),
        ({"cones": {"b": [8, 0, 10, 0, 0]}}, [8, 6, 3], True),
        ({"Q": [[0, 0, 0], [0, 0, 0], [0, 0, 0.4]]}, [8, 6, 2.5], True),
        ({"quadratic_rows": [whole]}, [8, 6, 1], False),
        ({"cones": box}, [1, 2, 1], False),
    ]:
        job = api.solve({"update": update, "warm_start": True}, resolve(job))
        assert job["result"]["x"] == near(x), update
        assert (job["warm_start"], bool(job["warnings"])) == (is_warm, not is_warm), update


def test_a_start_may_hold_their_duals(api, job):
    start = {key: job["result"][key] for key in ("x", *DUALS)}
    for path, request in (resolve(job), {}), ("/v1/jobs", {"problem": CURVED}):
        warm = api.solve(request | {"warm_start": start}, path)["result"]
        assert_optimum(warm)
        assert warm["iterations"] < job["result"]["iterations"]
        response = api.post(path, json=request | {"warm_start": {"y_cones": [1, 0]}})
        assert "y_cones has 2 entries but needs 5" in refusal(response, 422)


def test_both_kinds_of_batch_take_them(api):
    members = [CURVED, {"problem": CURVED, "settings": UNFIT}]
    solved, unfit = api.solve({"problems": members}, "/v1/batches")["results"]
    assert_optimum(solved)
    assert (unfit["status"], "takes no cones" in unfit["message"]) == ("invalid", True)

    updates = {"q": [CURVED["q"], [4, 3, 1]]}
    batch = api.solve({"problem": CURVED, "updates": updates}, "/v1/batches")
    schemas.Batch.model_validate(batch)
    assert_optimum(batch["results"][0])
    assert batch["results"][1]["x"] == near([-4, -3, -2])


def test_what_cannot_work_is_refused_at_once(api, job):
    plain, unfit = api.solve(), {"problem": CURVED, "settings": UNFIT}
    for path, request, words in [
        ("/v1/jobs", unfit, "takes no cones"),
        ("/v1/batches", unfit | {"updates": {"q": [[1, 1, 1]]}}, "takes no cones"),
        (resolve(job), {"settings": UNFIT}, "takes no cones"),
        (resolve(job), {"update": {"quadratic_rows": []}}, "is empty"),
        (resolve(job), {"update": {"quadratic_rows": [{"u": 1}]}}, "the job has 2"),
        (resolve(job), {"update": {"quadratic_rows": [None, {"u": "1"}]}}, "quadratic_rows[1].u"),
        (resolve(job), {"update": {"cones": {"b": [1, 2]}}}, "needs 5"),
        (resolve(plain), {"update": {"cones": {"b": [1]}}}, "has no cones"),
    ]:
        assert words in refusal(api.post(path, json=request), 422)
    file = api.get("/v1/examples/risk_limit.json").content
    response = api.post("/v1/jobs/upload", files={"file": file}, data=UNFIT)
    assert "takes no cones" in refusal(response, 422)


def test_a_long_cone_takes_the_large_lane_even_if_its_rows_are_empty():
    problem = Problem(q=[1], cones={"M": sp.coo_array((10**5, 1)), "sizes": [10**5]})
    assert lane_of_job(size_of(problem), Settings()) == "large"


def test_they_are_stored_in_a_format_that_commit_c4ffbb9_refuses(bare_redis, tmp_path):
    """Its workers fail any job or batch whose record has a format above 1."""
    with api_alone(tmp_path, bare_redis.url) as alone, Api(alone.url) as api:
        released = api.submit({"problem": TOY})
        bare_redis.client.hset(f"iqp:job:{released['id']}", "format", 1)
        cones = {"M": [[0, 0], [1, 0]], "b": [1, 0], "sizes": [2]}
        for task in (
            api.submit({"problem": CURVED}),
            api.submit({"update": {"cones": cones}}, resolve(released)),
            api.submit({"problems": [CURVED]}, "/v1/batches"),
            api.submit({"problem": CURVED, "updates": {"q": [[1, 1, 1]]}}, "/v1/batches"),
        ):
            assert int(bare_redis.client.hget(f"iqp:job:{task['id']}", "format")) > 1
