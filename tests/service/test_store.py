"""The claim-and-lease scheme, step by step on a real Redis, in orders that faults rarely give."""

import asyncio
import io
import json
import os
import time

import numpy as np
import pytest

from solver import Problem, Result, Status
from solver.readers.npz import dump_npz
from tests.stack import until
from workers import routing
from workers.store.jobs import Draft, JobStore, RefusedError
from workers.store.leases import Leases, NoRoomError, VoidError
from workers.store.records import Spec, split_result

FOREVER = 1e9


class Bench:
    def __init__(self, runner, bare_redis):
        self.run, self.redis, self.url = runner.run, bare_redis.client, bare_redis.url
        self.store = JobStore(self.url, 100, 100)

    def submit(self, chunks=(), owner="me", lane="large", work=0):
        blobs = {} if chunks else {"problem": b"data"}
        chunks = [routing.Chunk(len(chunk), b"\n".join(chunk)) for chunk in chunks]
        draft = Draft(Spec(name=None, settings={}), lane, blobs, chunks=chunks, work=work)
        return self.run(self.store.submit(owner, draft, None)).id

    def read(self, id, kind="job"):
        return self.run(self.store.read(kind, "me", id, 0))

    def results(self, id):
        return self.run(
            self.store.results(f"{id}.1", range(self.read(id, "batch").record.completed))
        )

    def trace(self, id):
        async def whole(snapshot):
            return b",".join([piece async for piece in self.store.trace(snapshot)])

        return self.run(whole(self.read(id)))

    def worker(self, name, lease=0.001):
        return Leases(self.url, name, lease)

    def sweep(self, after_outage=False):
        """Sweep once the short leases have run out."""
        time.sleep(0.01)
        last = (time.time() - (60 if after_outage else 0)) * 1000
        self.redis.hset("iqp:stats", mapping={"swept": int(last), "grace": 0})
        return self.worker("sweeper").sweep(FOREVER)[0]


@pytest.fixture
def bench(bare_redis):
    bare_redis.client.flushall()
    with asyncio.Runner() as runner:
        bench = Bench(runner, bare_redis)
        yield bench
        runner.run(bench.store.redis.aclose())


def commit(worker, claim, message):
    return worker.commit(claim, [b"1"], *split_result(Result(Status.OPTIMAL, message)), b"[]")


def commit_large(worker, claim):
    result = Result(Status.OPTIMAL, "large", x=np.full(200_000, 0.5))
    return worker.commit(claim, [b"1"], *split_result(result), b"[]")


def test_a_late_result_and_late_rows_are_rejected(bench):
    id, slow, quick = bench.submit(), bench.worker("slow"), bench.worker("quick")
    old = slow.claim("large")
    slow.progress(old, [b'"old"'])
    assert bench.sweep() == [id]
    new = quick.claim("large")
    with pytest.raises(VoidError):
        slow.progress(old, [b'"late"'])
    with pytest.raises(VoidError):
        commit(slow, old, "late")
    commit(quick, new, "first")
    with pytest.raises(VoidError):
        commit(quick, new, "twice")
    snapshot = bench.read(id)
    assert (snapshot.record.result["message"], snapshot.trace) == ("first", b"1")


def test_a_renewed_lease_holds(bench):
    bench.submit()
    claim = bench.worker("w").claim("large")
    bench.worker("w", lease=60).beat("machine", 1, [claim.token])
    assert bench.sweep() == []


def test_after_an_outage_workers_get_time_to_renew(bench):
    id, worker = bench.submit(), bench.worker("w")
    claim = worker.claim("large")
    assert bench.sweep(after_outage=True) == worker.sweep(FOREVER)[0] == []
    commit(worker, claim, "kept")
    record = bench.read(id).record
    assert (record.state, record.attempts) == ("finished", 1)


def test_a_claim_whose_reply_was_lost_costs_nothing(bench):
    id, worker = bench.submit(), bench.worker("w")
    worker.claim("large")
    again = worker.claim("large")
    assert (again.id, again.attempt, again.fence) == (id, 1, 2)


def test_a_kill_meant_for_one_job_hands_the_next_one_back(bench):
    worker, ids = bench.worker("w"), [bench.submit(), bench.submit()]
    first = worker.claim("large")
    commit(worker, first, "just in time")
    worker.claim("large")
    worker.abandon(os.getpid(), first.token, "failed", "too large")
    records = [bench.read(id).record for id in ids]
    assert [(r.state, r.attempts) for r in records] == [("finished", 1), ("queued", 0)]


def test_messages_are_kept_equal_to_the_backlog(bench):
    ids = [bench.submit() for _ in range(5)]
    bench.redis.rpop("iqp:celery:large", 3)
    for _ in range(2):
        bench.sweep()
        assert bench.redis.llen("iqp:celery:large") == 5
    bench.run(bench.store.cancel("job", "me", ids[0]))
    bench.sweep()
    assert bench.redis.llen("iqp:celery:large") == 4
    assert bench.worker("w").claim("large").id == ids[1]


def test_rows_sent_twice_are_stored_once(bench):
    id, worker = bench.submit(), bench.worker("w")
    claim = worker.claim("large")
    worker.progress(claim, [b"0", b"1"])
    claim.rows_stored = 0  # as if the reply had been lost
    rows = [b"0", b"1", *(str(k).encode() * 20 for k in range(20_000))]  # several pieces
    worker.progress(claim, rows)
    assert bench.trace(id) == b",".join(rows)


def test_a_member_that_keeps_killing_its_worker_fails_alone(bench):
    id, worker = bench.submit(chunks=[[b"a", b"poison", b"c"]]), bench.worker("w")
    worker.checkpoint(worker.claim("large"), [b'{"status":"optimal"}'])
    for _ in range(3):
        assert bench.sweep() == [f"{id}.1"]
        claim = worker.claim("large")
    assert (claim.rows_stored, claim.attempt) == (2, 1)
    worker.commit(claim, [b'{"status":"optimal"}'])
    batch = bench.read(id, "batch").record
    results = bench.results(id)
    assert [json.loads(result)["status"] for result in results] == ["optimal", "failed", "optimal"]
    assert (batch.state, batch.completed) == ("finished", 3)
    assert batch.counts == {"optimal": 2, "failed": 1}


def test_an_overdue_member_gets_its_result_and_the_chunk_goes_on(bench):
    id, worker = bench.submit(chunks=[[b"a", b"slow", b"c"]]), bench.worker("w", lease=60)
    claim = worker.claim("large")
    worker.checkpoint(claim, [b'"a"'], seconds=0)
    (hold,) = until(lambda: [hold for hold in worker.holds() if hold.overdue])
    worker.abandon(hold.pid, hold.token, "overdue", b'"late"')
    claim = worker.claim("large")
    assert not worker.holds()[0].overdue
    worker.commit(claim, [b'"c"'])
    assert bench.results(id) == [b'"a"', b'"late"', b'"c"']


def test_owners_take_turns_and_each_keeps_its_own_order(bench):
    worker = bench.worker("w", lease=60)

    def take():
        claim = worker.claim("large")
        commit(worker, claim, "done")
        return claim.id

    many = [bench.submit(owner="many") for _ in range(5)]
    assert take() == many[0]
    few, one = [bench.submit(owner="few") for _ in range(2)], bench.submit(owner="one")
    assert [take() for _ in range(7)] == [few[0], one, many[1], few[1], *many[2:]]
    assert worker.claim("large") is None


def test_middling_jobs_leave_the_small_lane_once_they_have_held_up_another_owner(bench):
    worker = bench.worker("w", lease=60)

    def submit(work, owner="me"):
        return bench.submit(owner=owner, lane="small", work=work)

    def spend(seconds, others_wait):
        claim = worker.claim("small")
        other = others_wait and submit(1, "other")
        claim.began -= seconds
        commit(worker, claim, "done")
        if other:
            bench.run(bench.store.cancel("job", "other", other))

    def depths():
        return bench.run(bench.store.census()).depths

    for work in (*[1000] * 8, 10):
        submit(work)
    for others_wait in (False, False, False, True, True):
        spend(0.4, others_wait)
    assert depths() == {"small": 4, "large": 0}
    spend(0.4, others_wait=True)
    submit(1000)
    submit(1000, "other")
    assert depths() == {"small": 2, "large": 3}
    bench.redis.hset("iqp:heavy:me", "until", 0)
    submit(1000)
    assert depths() == {"small": 3, "large": 3}


def test_a_request_of_format_2_is_known_again_though_its_bytes_now_differ(bench):
    """Commit d4e1c55 wrote the indices of quadratic rows as int64, and cut larger chunks."""

    def archive(u):
        return dump_npz(Problem(q=[1], quadratic_rows=[{"Q": [[2]], "u": u}]))

    def send(problem, chunks, format=3, key="q", backend="direct"):
        spec = Spec(name=None, settings={"backend": backend}, updates={key: 1})
        chunks = [routing.Chunk(len(rows), np.array(rows, "<f8").tobytes()) for rows in chunks]
        draft = Draft(spec, "large", {"problem": problem}, chunks=chunks, format=format)
        return bench.run(bench.store.submit("me", draft, "once")).id

    arrays, wide = dict(np.load(io.BytesIO(archive(4)))), io.BytesIO()
    arrays["quadratic_rows_Q_indices"] = arrays["quadratic_rows_Q_indices"].astype(np.int64)
    np.savez(wide, **arrays)
    first = send(wide.getvalue(), [[1, 2]], format=2)
    same = {"problem": archive(4), "chunks": [[1], [2]]}
    assert send(**same) == first
    for change in {"problem": archive(9)}, {"chunks": [[1]]}, {"key": "lb"}, {"backend": "auto"}:
        with pytest.raises(RefusedError, match="mismatch"):
            send(**same | change)


@pytest.mark.parametrize("lost", ["rows", "piece"])
def test_a_result_whose_earlier_part_a_failover_lost_is_solved_again(bench, monkeypatch, lost):
    id, worker = bench.submit(), bench.worker("w", lease=60)
    claim, stage = worker.claim("large"), worker.stage
    worker.progress(claim, [b"0"])

    def stage_then_lose(*arguments):
        blob, pieces = stage(*arguments)
        bench.redis.rpop(f"iqp:rows:{id}" if lost == "rows" else f"iqp:blob:{blob}")
        return blob, pieces

    monkeypatch.setattr(worker, "stage", stage_then_lose)
    with pytest.raises(VoidError):
        commit_large(worker, claim)
    worker.end(claim, "returned")
    record = bench.read(id).record
    assert (record.state, record.attempts) == ("queued", 0)
    assert bench.redis.keys("iqp:blob:*") == [f"iqp:blob:{id}.problem".encode()]


@pytest.mark.parametrize("sizes", [[10], [10] * 17, [10] * 10_000, [2 << 20, 10, 2 << 20] * 20])
def test_chunks_keep_the_members_in_order(sizes):
    members = [str(k).encode().ljust(size) for k, size in enumerate(sizes)]
    chunks = [chunk.data.split(b"\n") for chunk in routing.split_batch(members)]
    assert [member for chunk in chunks for member in chunk] == members
    assert all(len(c) == 1 or (len(c) <= 200 and sum(map(len, c)) <= 1 << 20) for c in chunks)


def test_a_result_that_cannot_fit_on_the_disk_takes_none_of_its_last_room(bench):
    id, worker = bench.submit(), bench.worker("w", lease=60)
    claim = worker.claim("large")
    bench.redis.hset(f"iqp:job:{id}", "bytes", 3_000_000)  # room that was set aside for it
    bench.redis.hset("iqp:disk", mapping={"room": 1_100_000, "reserve": 0, "capacity": 10**7})
    with pytest.raises(NoRoomError, match="disk"):
        worker.stage(claim, bytes(3_000_000))
    assert bench.redis.hget("iqp:disk", "room") == b"1100000"
