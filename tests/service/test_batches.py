"""Batches, through a real server."""

import uuid

import pytest
import redis

from app.api import schemas
from tests.service.helpers import INFEASIBLE, TOY_OBJECTIVE, refusal
from tests.stack import TOY, slow_job

BATCHES = "/v1/batches"


def test_a_bad_member_spoils_no_other(api):
    members = [
        TOY,
        TOY | {"l": [1]},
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
    assert "l has 1" in batch["results"][1]["message"]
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
