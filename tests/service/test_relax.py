"""The nearest answer to an infeasible problem, through a real server."""

import csv

import pytest

from app.api import schemas
from tests.service.helpers import CURVED, SHORT, refusal

SUM = {"relax": "sum"}


def moved(result):
    return {move["name"]: round(move["amount"], 5) for move in result["moves"] or ()}


def again(api, job, request):
    return api.solve(request, f"/v1/jobs/{job['id']}/resolve")


def test_a_job_is_relaxed_and_its_re_solves_keep_or_change_the_weights(api):
    before = api.metric('iqp_results_total{status="relaxed"}')
    stated = api.solve({"problem": SHORT})
    assert (stated["result"]["status"], stated["result"]["moves"]) == ("primal_infeasible", None)

    job = again(api, stated, {"settings": SUM})
    schemas.Job.model_validate(job)
    assert (job["result"]["status"], job["result"]["x"]) == ("relaxed", pytest.approx([1, 1]))
    move = {"kind": "row", "index": 0, "name": "demand", "side": "lower"}
    assert job["result"]["moves"] == [move | {"amount": pytest.approx(1)}]
    assert api.metric('iqp_results_total{status="relaxed"}') == before + 1

    more = again(api, job, {"update": {"l": [5]}, "warm_start": True})
    assert (more["warm_start"], moved(more["result"])) == (True, {"demand": 3})
    squares = again(api, job, {"settings": {"relax": "squares"}})
    assert moved(squares["result"]) == {"demand": 0.75, "contract": 0.25}
    bound = again(api, more, {"update": {"relax_weights": {"A": None, "bounds": 0.5}}})
    assert moved(bound["result"]) == {"a": 3}
    unset = again(api, job, {"settings": {"relax": None}})
    assert unset["result"]["status"] == "primal_infeasible"

    path = f"/v1/jobs/{job['id']}/resolve"
    detail = refusal(api.post(path, json={"update": {"relax_weights": {"A": -1}}}), 422)
    assert "must be positive" in detail


def test_tables_keep_the_stated_limits_and_add_the_moves(api):
    problem = SHORT | {"relax_weights": {"A": 3}}
    job = api.solve({"problem": problem, "settings": SUM})
    table = api.get(f"/v1/jobs/{job['id']}/table").json()
    schemas.Table.model_validate(table)
    rows = table["constraints"]
    assert (rows["lower"], rows["active"]) == ([3, 1], [True, True])
    assert (rows["moved"], table["variables"]["moved"]) == (pytest.approx([0, 1]), [0, 0])
    *_, last = csv.DictReader(api.get(f"/v1/jobs/{job['id']}/solution.csv").text.splitlines())
    assert (last["name"], float(last["moved"])) == ("contract", pytest.approx(1))

    job = api.solve({"problem": CURVED | {"lb": [None, 6, 3]}, "settings": SUM})
    table = api.get(f"/v1/jobs/{job['id']}/table").json()
    assert table["cones"]["moved"] == pytest.approx([0, 1], abs=1e-5)
    assert table["quadratic_rows"]["moved"] == pytest.approx([0, 5], abs=1e-5)


def test_both_kinds_of_batch_are_relaxed(api):
    demands = [[1.5], [3], [4]]
    shared = {"problem": SHORT, "updates": {"l": demands}}
    for request in shared, {"problems": [SHORT | {"l": l} for l in demands]}:
        batch = api.solve(request | {"settings": SUM}, "/v1/batches")
        schemas.Batch.model_validate(batch)
        assert batch["counts"] == {"optimal": 1, "relaxed": 2}
        assert list(map(moved, batch["results"])) == [{}, {"demand": 1}, {"demand": 2}]
