"""Hosts with a small disk, a read-only one, or limits of a control group."""

import os
import shutil
import subprocess
from contextlib import closing, suppress
from http.client import HTTPConnection

import pytest

from tests.service.helpers import Api, api_alone, empty_rows, random_costs, refusal
from tests.service.mounts import mounts
from tests.stack import TOY, Server, serve, slow_job, until
from workers import machine

MEGABYTE = 1 << 20


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    """`iqp serve` on a disk of 24 MB, which the test reaches as `.disk`."""
    with mounts() as namespace:
        server = Server(tmp_path_factory.mktemp("small"), workers=1, prefix=namespace.prefix)
        server.disk = namespace.small_disk(server.data_dir, 24)
        try:
            yield server.start()
        finally:
            server.stop()


@pytest.fixture
def api(small):
    with Api(small.url) as client:
        until(lambda: client.get("/readyz").is_success)
        yield client
        for job in client.get("/v1/jobs").json()["jobs"]:
            assert client.delete(f"/v1/jobs/{job['id']}").status_code == 204
        until(lambda: shutil.disk_usage(small.disk).used < 4 * MEGABYTE, what="the disk to free")


def fill(file):
    with suppress(OSError), file.open("ab", buffering=0) as filler:
        while filler.write(bytes(1 << 16)):
            pass


def test_a_disk_that_jobs_fill_refuses_more_and_is_freed_by_deleting(small, api):
    redis, jobs = small.role("redis"), []
    blocker = api.running(api.submit(slow_job()))  # so that every result comes after the refusal
    for seed in range(100):
        response = api.post("/v1/jobs/upload", files={"file": random_costs(0.2, seed)})
        if response.is_error:
            break
        jobs.append(response.json())
    assert "disk" in refusal(response, 503)
    assert len(jobs) >= 5
    api.delete(f"/v1/jobs/{blocker['id']}")
    assert {(end["state"], end["error"]) for end in map(api.ended, jobs)} == {("finished", None)}
    for job in jobs:
        api.delete(f"/v1/jobs/{job['id']}")
    until(lambda: api.post("/v1/jobs/upload", files={"file": random_costs(0.2)}).is_success)
    assert small.role("redis") == redis


def test_a_problem_or_result_that_can_never_fit_on_the_disk_is_told_so(small, api):
    redis = small.role("redis")
    assert "never fit" in refusal(api.post("/v1/jobs/upload", files={"file": random_costs(5)}), 413)
    names = {"variable_names": ["x" * 25_000_000]}
    assert "never fit" in refusal(api.post("/v1/batches", json={"problems": [names]}), 413)
    batch = {"problems": [empty_rows(6_000_000), TOY]}
    assert "IQP_DATA_DIR" in refusal(api.post("/v1/batches", json=batch), 413)
    assert small.role("redis") == redis


def test_a_result_whose_room_something_else_took_fails_alone(small, api):
    redis, filler = small.role("redis"), small.disk / "filler"
    # A batch stores no trace. A job's would use up the room that the filler leaves.
    blocker = api.submit({"problems": [slow_job(variables=1000)]}, "/v1/batches")
    api.when(blocker, lambda now: now["state"] == "running")
    large = {"problem": TOY | {"variable_names": ["x" * 3_000_000, "y"]}, "settings": {}}
    batch = api.submit({"problems": [large, TOY]}, "/v1/batches")
    try:
        filler.write_bytes(bytes(shutil.disk_usage(small.disk).free - 2 * MEGABYTE))
        until(lambda: "disk" in api.get("/readyz").text)
        api.delete(f"/v1/batches/{blocker['id']}")
        results = api.ended(batch)["results"]
    finally:
        filler.unlink()
        api.delete(f"/v1/batches/{batch['id']}")
    assert [result["status"] for result in results] == ["failed", "optimal"]
    assert "disk" in results[0]["message"]
    assert small.role("redis") == redis


def test_a_disk_that_something_else_fills_is_explained_and_loses_nothing(small, api):
    job, filler = api.solve(), small.disk / "filler"
    until((small.disk / "ballast").exists)
    fill(filler)
    until(lambda: "disk" in api.get("/readyz").text and api.get("/v1/jobs").is_success)
    assert api.job(job) == job

    small.stop()
    fill(filler)
    again = subprocess.run(small.arguments, capture_output=True, text=True, timeout=90)
    assert again.returncode == 2 and "is full" in again.stderr
    filler.unlink()
    small.start()
    assert api.job(job) == job
    assert api.solve()["result"]["status"] == "optimal"


def test_a_full_temporary_folder_is_explained(bare_redis, tmp_path):
    with mounts() as namespace:
        namespace.small_disk(tmp_path / "temporary", 2)
        options = {"prefix": namespace.prefix, "TMPDIR": tmp_path / "temporary"}
        with api_alone(tmp_path, bare_redis.url, **options) as command, Api(command.url) as api:
            for body in ({"files": {"file": random_costs(3)}}, {"content": random_costs(3)}):
                assert "TMPDIR" in refusal(api.post("/v1/jobs/upload", **body), 503)
            api.cancel(api.upload(random_costs(1.5)))


def test_a_stalled_upload_leaves_the_temporary_folder_to_other_keys(bare_redis, tmp_path):
    with mounts() as namespace:
        folder = namespace.small_disk(tmp_path / "temporary", 10)
        options = {"prefix": namespace.prefix, "TMPDIR": tmp_path / "temporary"}
        with (
            api_alone(tmp_path, bare_redis.url, IQP_API_KEYS="slow,other", **options) as command,
            Api(command.url, "slow") as slow,
            Api(command.url, "other") as other,
            closing(HTTPConnection(command.url.removeprefix("http://"))) as stalled,
        ):
            headers = {"Authorization": "Bearer slow", "Content-Length": str(20 * MEGABYTE)}
            stalled.request("POST", "/v1/jobs/upload", bytes(8 * MEGABYTE), headers)
            until(lambda: shutil.disk_usage(folder).used > 6.5 * MEGABYTE)
            file = random_costs(1.5)
            assert "share" in refusal(slow.post("/v1/jobs/upload", files={"file": file}), 503)
            other.cancel(other.upload(file))
            stalled.close()
            until(lambda: shutil.disk_usage(folder).used == 0)
            slow.cancel(slow.upload(file))


@pytest.mark.usefixtures("server")  # which has compiled the solver, as building the image does
def test_the_roles_run_where_nothing_can_be_written(bare_redis, tmp_path):
    with mounts() as namespace:
        namespace.make_read_only()
        assert not os.access(namespace.reach(tmp_path), os.W_OK)
        options = {"workers": 1, "prefix": namespace.prefix}
        with (
            serve(tmp_path, "--redis-url", bare_redis.url, PYTHONUNBUFFERED=1, **options) as server,
            Api(server.url) as api,
        ):
            for file in (api.get("/v1/examples/dispatch.qps").content, random_costs(1.5)):
                assert api.ended(api.upload(file))["result"]["status"] == "optimal"
            assert "compiling" not in server.output()


@pytest.mark.parametrize(
    ("membership", "mount", "files"),
    [
        (  # a systemd slice binds the service in it
            "0::/app.slice/iqp.service",
            "/ {} rw shared:9 - cgroup2 cgroup2 rw",
            {
                "app.slice/memory.max": 300 * MEGABYTE,
                "app.slice/iqp.service/memory.max": "max",
                "app.slice/iqp.service/cpu.max": "150000 100000",
            },
        ),
        ("0::/", "/ {} rw - cgroup2 cgroup2 rw", {"memory.high": 300 * MEGABYTE, "cpu.max": "1 9"}),
        (  # version 1, in a container that has its own group mounted as the root
            "4:cpu,cpuacct,memory:/docker/id/inner\n0::/",
            "/docker/id {} rw - cgroup cgroup rw,cpu,cpuacct,memory",
            {
                "inner/memory.limit_in_bytes": 300 * MEGABYTE,
                "inner/cpu.cfs_quota_us": -1,
                "cpu.cfs_quota_us": 100_000,
                "cpu.cfs_period_us": 100_000,
            },
        ),
    ],
)
def test_the_limits_of_every_control_group_above_count(tmp_path, membership, mount, files):
    (tmp_path / "self").mkdir()
    (tmp_path / "self/cgroup").write_text(membership)
    (tmp_path / "self/mountinfo").write_text("30 20 0:25 " + mount.format(tmp_path / "groups"))
    for name, text in files.items():
        (tmp_path / "groups" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "groups" / name).write_text(f"{text}\n")
    assert (machine.memory_mb(tmp_path), machine.cores(tmp_path)) == (300, 1)
