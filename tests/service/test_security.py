"""Keys, and what a server without them refuses."""

import subprocess

import pytest

from tests.service.helpers import Api, api_alone, refusal
from tests.stack import IQP, TOY

ALICE, BOB = "alice-key-0123456789", "bob-key-9876543210"


@pytest.fixture(scope="module")
def keyed(tmp_path_factory, bare_redis):
    settings = {
        "IQP_API_KEYS": f"{ALICE}, {BOB}",
        "IQP_MAX_JOBS_PER_KEY": 2,
        "IQP_LOG_LEVEL": "debug",
    }
    with api_alone(tmp_path_factory.mktemp("keyed"), bare_redis.url, **settings) as command:
        yield command


@pytest.fixture
def users(keyed, bare_redis):
    bare_redis.client.flushall()
    with Api(keyed.url, ALICE) as alice, Api(keyed.url, BOB) as bob:
        yield alice, bob


@pytest.mark.parametrize("key", [None, "wrong", ALICE[:-1], ALICE + "0"])
def test_the_api_needs_a_key_but_its_pages_do_not(keyed, key):
    with Api(keyed.url, key) as stranger:
        for path in ("/v1/jobs", "/v1/status", "/v1/examples", "/metrics"):
            refusal(stranger.get(path), 401)
        response = stranger.post("/v1/jobs", json={"problem": TOY})
        assert "Bearer" in refusal(response, 401)
        assert response.headers["www-authenticate"] == "Bearer"
        for path in ("/", "/docs", "/openapi.json", "/healthz"):
            assert stranger.get(path).status_code == 200


def test_a_key_sees_only_its_own_jobs(users):
    alice, bob = users
    job = f"/v1/jobs/{alice.submit()['id']}"
    batch = f"/v1/batches/{alice.submit({'problems': [TOY]}, '/v1/batches')['id']}"
    for path in (job, f"{job}/table", f"{job}/solution.csv", f"{job}/trace.csv", batch):
        refusal(bob.get(path), 404)
    for path in (f"{job}/cancel", f"{job}/resolve", f"{batch}/cancel"):
        refusal(bob.post(path), 404)
    for path in (job, batch):
        refusal(bob.delete(path), 404)
        assert alice.get(path).json()["state"] == "queued"
    assert bob.get("/v1/jobs").json()["jobs"] == []
    assert [user.get("/v1/status").json()["jobs"]["queued"] for user in users] == [1, 0]


def test_each_key_has_its_own_limit_and_idempotency_keys(users):
    alice, bob = users
    request = {"json": {"problem": TOY}, "headers": {"Idempotency-Key": "same"}}
    first = alice.post("/v1/jobs", **request).json()
    alice.submit()
    assert "IQP_MAX_JOBS_PER_KEY" in refusal(alice.post("/v1/jobs", json={"problem": TOY}), 429)
    assert alice.post("/v1/jobs", **request).json()["id"] == first["id"]
    assert bob.post("/v1/jobs", **request).json()["id"] != first["id"]
    alice.cancel(first)
    assert alice.submit()["state"] == "queued"


def test_keys_are_neither_logged_nor_stored(users, keyed, bare_redis):
    job = users[0].submit()
    stored = b"".join(path.read_bytes() for path in bare_redis.log.parent.glob("appendonlydir/*"))
    for text in (keyed.output(), stored.decode("latin-1")):
        assert job["id"] in text
        assert ALICE not in text


def test_a_keyless_server_refuses_a_foreign_host(api, server):
    assert "IQP_ALLOWED_HOSTS" in refusal(api.get("/v1/jobs", headers={"Host": "example.com"}), 403)
    refusal(api.get("/", headers={"Host": "localhost.example.com"}), 403)
    for host in (f"localhost:{server.port}", f"[::1]:{server.port}"):
        assert api.get("/v1/jobs", headers={"Host": host}).status_code == 200


def test_a_keyless_server_refuses_cross_origin_writes(api, server):
    for headers in (
        {"Origin": "https://example.com"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Sec-Fetch-Site": "cross-site"},
    ):
        refusal(api.post("/v1/jobs", json={"problem": TOY}, headers=headers), 403)
    own = api.post("/v1/jobs?wait=60", json={"problem": TOY}, headers={"Origin": server.url})
    assert own.status_code == 200


def test_the_default_address_is_loopback_and_redis_has_no_port(server):
    listening = [
        connection.laddr
        for process in server.family()
        for connection in process.net_connections()
        if connection.status == "LISTEN"
    ]
    assert listening == [("127.0.0.1", server.port)]


@pytest.mark.parametrize("role", ["serve", "api"])
def test_listening_beyond_loopback_needs_keys_or_a_flag(role, bare_redis):
    command = [*IQP, role, "--host", "0.0.0.0", "--port", "0", "--redis-url", bare_redis.url]
    done = subprocess.run(command, capture_output=True, text=True, timeout=90)
    assert done.returncode == 2
    assert "IQP_API_KEYS" in done.stderr
    assert "--allow-anonymous" in done.stderr
