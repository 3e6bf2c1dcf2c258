"""Stores that earlier releases wrote still open, and their queued work still runs.

A fixture holds the Redis commands that rebuild a store, and what the API said of it then. Fixtures
are never regenerated: a new format adds a new one.
"""

import base64
import json
import shutil
from pathlib import Path

import pytest
import redis

from tests.service.helpers import CURVED, KINDS, SHORT, TOY_OBJECTIVE, Api, refusal
from tests.stack import TOY, serve
from workers.store.records import FORMAT

FIXTURES = Path(__file__).with_name("fixtures")


def holds(now, then):
    """Whether an answer says all that it once did. It may have gained keys."""
    if isinstance(then, dict):
        return all(key in now and holds(now[key], value) for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == then


def assert_opens(api, fixture):
    for path, answer in fixture["answers"].items():
        assert holds(api.get(path).json(), answer), path
    results = [api.ended({"id": id})["result"] for id in fixture["queued_toys"]]
    results += api.get(f"/v1/batches/{fixture['queued_batch']}?wait=60").json()["results"]
    assert [r["objective"] for r in results] == pytest.approx([TOY_OBJECTIVE] * 4, abs=1e-7)


def test_a_data_folder_of_format_1_opens_and_runs_to_the_end(tmp_path):
    """Its server, of commit c4ffbb9, was killed with jobs finished, running and queued."""
    shutil.copytree(FIXTURES / "folder-0.1.0", tmp_path / "data")
    fixture = json.loads((tmp_path / "data" / "expected.json").read_text())
    with serve(tmp_path, IQP_RETENTION_SECONDS=1e10) as server, Api(server.url) as api:
        assert_opens(api, fixture)
        assert api.ended({"id": fixture["running"]})["state"] == "finished"
        batches = api.get("/v1/batches?state=finished").json()["batches"]
        assert [(batch["name"], batch["counts"]) for batch in batches] == [
            ("queued", {"optimal": 2}),
            ("done", {"optimal": 1, "primal_infeasible": 1, "invalid": 1}),
        ]

        def resend(kind, key, request):
            return api.post(f"/v1/{kind}", json=request, headers={"Idempotency-Key": key})

        job = {"problem": TOY, "warm_start": {"x": [0, 1]}}
        assert resend("jobs", "job", job).json()["id"] == fixture["queued_toys"][0]
        settings = [{"settings": {"eps_abs": 1}}, {"settings": {"relax": "sum"}}]
        for change in ({"problem": TOY | {"q": [0, 1]}}, *settings):
            refusal(resend("jobs", "job", job | change), 409)
        batch = {"name": "queued", "problems": [TOY, TOY]}
        assert resend("batches", "batch", batch).json()["id"] == fixture["queued_batch"]
        refusal(resend("batches", "job", batch), 409)


def test_a_data_folder_of_format_2_runs_to_the_end_under_its_keys_new_name(tmp_path):
    """Its server had the key without a name, and was killed like the other."""
    shutil.copytree(FIXTURES / "folder-format-2", tmp_path / "data")
    fixture = json.loads((tmp_path / "data" / "expected.json").read_text())
    settings = {"IQP_RETENTION_SECONDS": 1e10, "IQP_API_KEYS": "team:old-key,team:new-key"}
    with serve(tmp_path, workers=1, **settings) as server, Api(server.url, "new-key") as api:
        assert_opens(api, fixture)
        assert api.ended({"id": fixture["running"]})["state"] == "finished"
        job = {"problem": TOY, "warm_start": {"x": [0, 1]}}
        again = api.post("/v1/jobs", json=job, headers={"Idempotency-Key": "job"})
        assert again.json()["id"] == fixture["queued_toys"][0]
        for kind in ("jobs", "batches"):
            for record in api.get(f"/v1/{kind}").json()[kind]:
                api.delete(f"/v1/{kind}/{record['id']}")
        for gauge in ("unfinished", "stored_bytes"):
            assert api.metric(f'iqp_key_{gauge}{{key="team"}}') == 0


@pytest.mark.parametrize("format", range(1, FORMAT + 1))
def test_a_stored_format_opens(format, bare_redis, tmp_path):
    fixture = json.loads((FIXTURES / f"format-{format}.json").read_text())
    bare_redis.client.flushall()
    for command in fixture["commands"]:
        bare_redis.client.execute_command(
            *(
                base64.b64decode(word["base64"]) if isinstance(word, dict) else word
                for word in command
            )
        )
    with (
        serve(tmp_path, "--redis-url", bare_redis.url, IQP_RETENTION_SECONDS=1e10) as server,
        Api(server.url) as api,
    ):
        assert_opens(api, fixture)
        jobs = api.get("/v1/jobs").json()["jobs"]
        assert len(jobs) == 7
        bare_redis.client.hset(f"iqp:job:{jobs[0]['id']}", "format", FORMAT + 1)
        assert "upgrade" in refusal(api.get(f"/v1/jobs/{jobs[0]['id']}"), 409)


def test_only_what_needs_format_4_is_stored_in_it(api, server):
    def stored(request, path="/v1/jobs"):
        """The record's format. One of format 3 has only the settings that a worker of it knows."""
        id = api.solve(request, path)["id"]
        with redis.Redis.from_url(server.redis_url) as store:
            format, spec = store.hmget(f"iqp:job:{id}", "format", "spec")
        assert format == b"4" or "relax" not in json.loads(spec)["settings"]
        return int(format)

    relaxed = {"problem": TOY, "settings": {"relax": "sum"}}
    large = {"q": [1] * 100, "lb": 0}  # stored as .npz
    cone = {"M": [[1] * 100] * 3, "b": [0, 1, 9], "sizes": [3], "kinds": ["exponential"]}
    later = [SHORT, KINDS, large | {"relax_weights": {"bounds": 1}}, large | {"cones": cone}]
    for format, problems in (3, [TOY, CURVED, large]), (4, later):
        for problem in problems:
            resolve = f"/v1/jobs/{api.solve({'problem': problem})['id']}/resolve"
            n = len(problem["q"])
            assert stored({"problem": problem}) == format
            assert stored({"update": {"q": problem["q"]}}, resolve) == format
            assert stored({"update": {"C": [[1] * n], "d": [1]}}, resolve) == format
            assert stored({"problems": [TOY, problem]}, "/v1/batches") == format
            shared = {"problem": problem, "updates": {"q": [problem["q"]]}}
            assert stored(shared, "/v1/batches") == format
    assert stored(relaxed) == stored({"problems": [relaxed]}, "/v1/batches") == 4
    assert stored({"problem": TOY, "updates": {"Q": [[1, 2]]}}, "/v1/batches") == 4
    resolve = f"/v1/jobs/{api.solve(relaxed)['id']}/resolve"
    assert stored({"settings": {"relax": None}}, resolve) == 3
    assert stored({"vjp": {"x": 1}}, f"/v1/jobs/{api.solve()['id']}/derivatives") == 4
