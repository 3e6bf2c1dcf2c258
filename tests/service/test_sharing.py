"""Two keys on one server: whatever Alice does, Bob is served."""

import json
from contextlib import ExitStack, contextmanager
from itertools import pairwise

import pytest

from tests.service.helpers import (
    LONG_TOY,
    empty_rows,
    filling_problem,
    random_costs,
    refusal,
    updated,
)
from tests.stack import TOY, slow_job, until

BATCHES = "/v1/batches"


@contextmanager
def memory(team, megabytes):
    """Leave Redis only so much beyond what it uses."""
    (usual,) = team.store.config_get("maxmemory").values()
    limit = max(1, round((team.store.info("memory")["used_memory"] + megabytes * 1e6) / 0.9))
    team.store.config_set("maxmemory", limit)
    try:
        yield limit
    finally:
        team.store.config_set("maxmemory", usual)


def is_served(user):
    return user.solve()["result"]["status"] == "optimal" and user.get("/readyz").is_success


def test_results_that_can_never_fit_on_the_disk_are_refused(team, alice, bob):
    usual = team.store.config_get("maxmemory")["maxmemory"]
    team.store.config_set("maxmemory", 1 << 60)
    try:
        detail = refusal(alice.post(BATCHES, json=updated(empty_rows(10**7), 10_000)), 413)
    finally:
        team.store.config_set("maxmemory", usual)
    assert "IQP_DATA_DIR" in detail and "2,400," in detail
    assert is_served(bob)


@pytest.mark.parametrize(
    "batch",
    [
        updated(empty_rows(10_000), 1000),
        updated(empty_rows(1) | {"variable_names": ["x" * 100_000]}, 1000),
        {"problems": [empty_rows(10_000)] * 1000},
    ],
    ids=["updates", "names", "problems"],
)
def test_results_that_can_never_fit_in_memory_are_refused(team, alice, bob, batch):
    with memory(team, 20):
        assert "IQP_REDIS_MEMORY_MB" in refusal(alice.post(BATCHES, json=batch), 413)
        assert is_served(bob)


def test_a_key_gets_its_share_and_all_that_was_accepted_finishes(team, alice, bob):
    with memory(team, 20) as limit:
        batches = []
        while (response := alice.post(BATCHES, json=updated(empty_rows(5000), 20))).is_success:
            batches.append(response.json())
        assert "share" in refusal(response, 429)
        assert len(batches) >= 5
        assert is_served(bob)
        for batch in batches:
            done = alice.when(batch, lambda now: now["finished_at"], results=False)
            assert done["counts"] == {"optimal": 20}
        assert team.store.info("memory")["used_memory"] < limit
        refusal(alice.post(BATCHES, json=updated(empty_rows(5000), 100)), 429)
        assert is_served(bob)
        for batch in batches:
            alice.delete(f"{BATCHES}/{batch['id']}")
        assert alice.metric('iqp_key_stored_bytes{key="alice"}') == 0
        until(lambda: alice.post(BATCHES, json=updated(empty_rows(5000), 100)).is_success)


def test_a_problem_counts_once_and_for_as_long_as_a_resolve_keeps_it(alice):
    def stored():
        return alice.metric('iqp_key_stored_bytes{key="alice"}')

    parent = alice.ended(alice.upload(random_costs(0.2)))  # 0.6 MB with its bounds
    alone = stored()
    child = alice.solve({"name": "again"}, f"/v1/jobs/{parent['id']}/resolve")
    assert stored() == pytest.approx(2 * alone - 600_000, rel=0.01)
    alice.delete(f"/v1/jobs/{parent['id']}")
    assert stored() == pytest.approx(alone, rel=0.01)
    alice.delete(f"/v1/jobs/{child['id']}")
    assert stored() == 0


def test_a_trace_without_room_is_cut_and_its_job_still_finishes(team, alice, bob):
    with memory(team, 3):
        job = alice.ended(alice.submit(slow_job(variables=10, max_iterations=15_000)))
        assert is_served(bob)
    assert (job["result"]["iterations"], len(job["result"]["x"])) == (15_000, 10)
    assert [row["iteration"] for row in job["trace"]] == list(range(job["trace_length"]))
    assert job["trace_length"] < 15_000 and "trace is cut short" in job["warnings"][0]


@pytest.mark.parametrize("rows", [100_000, 200_000], ids=["in its row", "in pieces"])
def test_a_result_beyond_its_estimate_fails_alone_when_there_is_no_room(team, alice, bob, rows):
    blocker = bob.running(bob.submit(slow_job()))
    batch = alice.submit({"problems": [empty_rows(rows), LONG_TOY]}, BATCHES)
    job = alice.submit({"problem": empty_rows(rows)})
    for record in (batch, job):  # as an earlier release may have underestimated them
        owed = int(team.store.hget(f"iqp:job:{record['id']}", "bytes"))
        team.store.hset(f"iqp:job:{record['id']}", "bytes", 0)
        team.store.hincrby("iqp:open", "bytes", -owed)
    with memory(team, -100):
        bob.cancel(blocker)
        results, failed = alice.ended(batch)["results"], alice.ended(job)
    assert [result["status"] for result in results] == ["failed", "optimal"]
    assert "no room" in results[0]["message"] and "no room" in failed["error"]


def test_a_download_is_served_while_others_are_not_read_and_those_stay_whole(alice, bob):
    names = [f"{k}".ljust(100_000, "x") for k in range(200)]  # far more than sockets' buffers hold
    request = {"problem": {"q": [1] * 200, "lb": 0, "variable_names": names}}
    jobs = {user: user.solve(request) for user in (alice, bob)}

    def download(user):
        path = f"/v1/jobs/{jobs[user]['id']}/solution.csv"
        return user.stream("GET", path, headers={"Accept-Encoding": "identity"})

    with ExitStack() as stack:
        unread = [stack.enter_context(download(alice)) for _ in range(2)]
        with download(bob) as response:
            whole = response.read()
        assert [line.split(",")[1] for line in whole.decode().splitlines()[1:]] == names
        assert all(response.read() == whole for response in unread)


def test_jobs_that_prove_heavy_leave_the_small_lane_and_lose_nothing(alice, bob):
    blocker = bob.running(bob.submit(slow_job()))  # so that the small lane has its own process only
    heavy = filling_problem(20_000, density=4)  # which for one iteration is estimated like the toy
    first, second = (alice.upload(heavy, backend="direct", max_iterations="1") for _ in range(2))
    later = alice.submit(LONG_TOY)
    assert is_served(bob) and is_served(alice)
    until(lambda: alice.metric('iqp_queue_depth{lane="large"}') == 3)
    third = alice.upload(heavy, backend="direct", max_iterations="1")
    assert is_served(alice)
    now = [alice.job(job) for job in (first, second, third)]
    assert [(job["state"], job["attempts"]) for job in now] == [("queued", 0)] * 3
    assert [job["started_at"] is None for job in now] == [False, True, True]

    bob.cancel(blocker)
    alice.when(first, lambda job: (job["state"], job["attempts"]) == ("running", 1))
    assert alice.job(later)["state"] == "queued"


def test_priority_orders_a_keys_own_queue_and_takes_no_turn_from_another(alice, bob):
    blocker = alice.running(alice.submit(slow_job()))
    jobs = {
        "low": alice.submit(LONG_TOY | {"priority": -10}),
        "usual": alice.submit(LONG_TOY),
        "high": alice.upload(json.dumps(TOY), max_iterations="100000", priority="10"),
        "batch": alice.submit({"problems": [LONG_TOY], "priority": 3}, BATCHES),
        "next": alice.submit(LONG_TOY | {"priority": 10}),
    }
    other = bob.submit(LONG_TOY | {"priority": -10})
    alice.cancel(blocker)
    order = ("high", "next", "batch", "usual", "low")
    ended = [bob.ended(other), *(alice.ended(jobs[name]) for name in order)]
    assert [job["priority"] for job in ended] == [-10, 10, 10, 3, 0, -10]
    assert all(a["finished_at"] <= b["started_at"] for a, b in pairwise(ended))


def test_a_bad_priority_is_told_why(alice):
    for value in (11, -11, 0.5, True, "high", [1, 2]):
        response = alice.post("/v1/jobs", json={"problem": TOY, "priority": value})
        assert "from -10 to 10" in refusal(response, 422)
    form = {"files": {"file": json.dumps(TOY)}, "data": {"priority": "high"}}
    assert "from -10 to 10" in refusal(alice.post("/v1/jobs/upload", **form), 422)
    assert "in the URL" in refusal(alice.post("/v1/jobs?priority=1", json={"problem": TOY}), 422)


def test_usage_is_counted_by_name(alice, bob):
    def usage(name):
        figures = ("submitted_total", "unfinished", "solve_seconds_total")
        return [bob.metric(f'iqp_key_{figure}{{key="{name}"}}') for figure in figures]

    (submitted, _, seconds), others = usage("alice"), usage("bob")
    alice.solve(slow_job(time_limit=0.2))
    alice.submit(slow_job())
    assert usage("alice")[:2] == [submitted + 2, 1]
    assert usage("alice")[2] >= seconds + 0.2
    assert usage("bob") == others


def test_the_health_routes_answer_head(alice):
    for path in ("/healthz", "/readyz"):
        response = alice.head(path)
        assert (response.status_code, response.content) == (200, b"")
