"""Batches, through a real server."""

import base64
import uuid

import numpy as np
import pytest
import redis

from app.api import schemas
from tests.service.helpers import INFEASIBLE, TOY_OBJECTIVE, refusal
from tests.stack import TOY, slow_job

BATCHES = "/v1/batches"


def test_a_bad_member_spoils_no_other(api):
    members = [
        TOY,
        TOY | {"l": [1, 2]},
        INFEASIBLE,
        "nonsense",
        {"q": [1], "A": {"shape": [10**12, 1], "row": [], "col": [], "data": []}, "l": 0},
        {"name": "own", "problem": TOY, "settings": {"max_iterations": 1}},
        TOY,
    ]
    batch = api.solve({"name": "mixed", "problems": members}, BATCHES)
    schemas.Batch.model_validate(batch)
    assert [result["status"] for result in batch["results"]] == [
        *("optimal", "invalid", "primal_infeasible", "invalid", "invalid"),
        *("iteration_limit", "optimal"),
    ]
    assert "l has 2" in batch["results"][1]["message"]
    assert batch["results"][5]["name"] == "own"
    assert batch["results"][6]["objective"] == pytest.approx(TOY_OBJECTIVE, abs=1e-7)
    assert (batch["name"], batch["total"], batch["completed"]) == ("mixed", 7, 7)


def test_ten_thousand_results_come_in_order_and_one_more_is_refused(api):
    members = [{"Q": [[1]], "q": [-k]} for k in range(10_000)]
    batch = api.ended(api.submit({"problems": members}, BATCHES))
    assert [result["x"][0] for result in batch["results"]] == pytest.approx(range(10_000), abs=1e-4)
    refusal(api.post(f"{BATCHES}/{batch['id']}/cancel"), 409)
    assert api.delete(f"{BATCHES}/{batch['id']}").status_code == 204
    detail = refusal(api.post(BATCHES, json={"problems": [*members, TOY]}), 413)
    assert "IQP_MAX_BATCH_PROBLEMS" in detail


def test_progress_shows_and_a_cancel_keeps_what_is_done(api, server):
    batch = api.submit({"problems": [TOY, slow_job(), TOY]}, BATCHES)
    assert batch["results"] == [None] * 3
    now = api.when(batch, lambda now: now["completed"] == 2, results=False)
    assert (now["state"], now["results"]) == ("running", None)
    assert api.job(batch)["results"][1] is None

    cancelled = api.post(f"{BATCHES}/{batch['id']}/cancel").json()
    assert cancelled["state"] == "cancelled"
    assert [result["status"] for result in cancelled["results"]] == [
        *("optimal", "cancelled", "optimal")
    ]
    api.delete(f"{BATCHES}/{batch['id']}")
    with redis.Redis.from_url(server.redis_url) as store:
        assert store.keys(f"*{batch['id']}*") == []


def test_a_batch_is_not_a_job_and_takes_an_idempotency_key(api):
    headers = {"Idempotency-Key": uuid.uuid4().hex}
    first, again = (
        api.post(BATCHES, json={"problems": [TOY]}, headers=headers).json() for _ in range(2)
    )
    assert first["id"] == again["id"]
    api.ended(first)
    refusal(api.get(f"/v1/jobs/{first['id']}"), 404)
    refusal(api.get(f"/v1/jobs/{first['id']}.1"), 404)
    refusal(api.post(BATCHES, json={"problems": []}), 422)


def test_batches_are_listed_with_their_counts_and_read_in_pages(api):
    members = [{"Q": [[1]], "q": [-k]} for k in range(39)] + [{}]
    older, newer = (api.solve({"problems": some}, BATCHES) for some in ([TOY], members))
    page = api.get(BATCHES, params={"limit": 1, "state": "finished"}).json()
    schemas.BatchPage.model_validate(page)
    assert page["batches"] == [{key: newer[key] for key in newer if key != "results"}]
    assert newer["counts"] == {"optimal": 39, "invalid": 1}
    following = api.get(BATCHES, params={"limit": 1, "cursor": page["next_cursor"]}).json()
    assert following["batches"][0]["id"] == older["id"]
    for offset, limit in ((0, 1), (4, 7), (38, 5), (40, 1)):
        shown = api.job(newer, offset=offset, limit=limit)["results"]
        assert shown == newer["results"][offset : offset + limit]
    api.delete(f"{BATCHES}/{newer['id']}")
    assert api.get(BATCHES).json()["batches"][0]["id"] == older["id"]


def test_members_that_share_a_problem_get_the_answers_of_separate_ones(api):
    updates = {"q": [[1, 0], [0, 1], [0, 0], [2, 2]], "ub": [[None, 0.5], [1, 1], [0, 0], [9, 9]]}
    shared = api.solve({"problem": TOY, "updates": updates}, BATCHES)
    schemas.Batch.model_validate(shared)
    problems = [TOY | {"q": q, "ub": ub} for q, ub in zip(*updates.values(), strict=True)]
    separate = api.solve({"problems": problems}, BATCHES)
    assert shared["counts"] == separate["counts"] == {"optimal": 3, "primal_infeasible": 1}
    for ours, theirs in zip(shared["results"], separate["results"], strict=True):
        assert ours["x"] == pytest.approx(theirs["x"], abs=1e-6)
        assert ours["conflict"] == theirs["conflict"]

    packed = api.job(shared, packed=True)
    schemas.Batch.model_validate(packed)
    x = np.frombuffer(base64.b64decode(packed["results"][0]["x"]["base64"]), "<f8")
    assert x.tolist() == shared["results"][0]["x"]


def test_a_bad_matrix_spoils_only_its_own_member(api):
    rounded, triangle, own = [[1, 0.1], [0.10001, 1]], [[1, 1], [0, 1]], TOY["Q"]
    updates = {"Q": [rounded, triangle, own] * 4}  # three to a chunk
    results = api.solve({"problem": TOY, "updates": updates}, BATCHES)["results"]
    assert [result["status"] for result in results] == ["optimal", "invalid", "optimal"] * 4
    assert "not symmetric" in results[1]["message"]
    assert (len(results[0]["warnings"]), results[2]["warnings"]) == (1, [])
    assert results[2]["objective"] == pytest.approx(TOY_OBJECTIVE, abs=1e-7)


@pytest.mark.parametrize(
    ("beside", "words"),
    [
        ({}, "both problem and updates"),
        ({"updates": {"q": [[1, 2]]}, "problems": [TOY]}, "either problems"),
        ({"updates": {}}, "at least one of"),
        ({"updates": {"q": []}}, "one at least"),
        ({"updates": {"q": [1, 2]}}, "updates.q[0] has 1 entries but needs 2"),
        ({"updates": {"q": [[1, 2], [1, "x"]]}}, "updates.q[1]"),
        ({"updates": {"q": [[1, 2]], "lb": [[0, 0]] * 2}}, "q has 1, lb has 2"),
        ({"updates": {"d": [[1]]}}, "no row of C"),
        ({"updates": {"Q": [[[1]]]}}, "whole matrix of shape [2, 2]"),
        ({"updates": {"A": [[1, 2, 3]]}}, "list of the 5 values"),
        ({"updates": {"Q": [[1, 1], [[1, 0], [0, 1]]]}}, "updates.Q[1] has shape [2, 2]"),
        ({"updates": {"Q": [[[1, 0], [1]]]}}, "rows of equal length"),
        ({"updates": {"Q": [[1, "x"]]}}, "updates.Q[0][1]"),
        ({"updates": {"Q": [{"shape": [2, 2]}]}}, "list of rows, or of stored values"),
        ({"updates": {"C": [[1]]}}, "no row of C"),
        ({"updates": {"cones": [{"b": [1]}]}}, "members share it"),
        ({"updates": {"q": {"shape": [1, 1, 2], "base64": "A" * 22 + "=="}}}, "q is a vector"),
        ({"updates": {"q": {"shape": [-1, 2], "base64": "A" * 22 + "=="}}}, "float64"),
        ({"updates": {"q": {"shape": [2, 2], "base64": "AAAA"}}}, "float64"),
    ],
)
def test_updates_that_do_not_fit_are_told_why(api, beside, words):
    assert words in refusal(api.post(BATCHES, json={"problem": TOY} | beside), 422)
