import pytest

from tests.service.helpers import Api, Redis


@pytest.fixture
def api(server):
    """A client of the shared server. Whatever a test leaves unfinished is cancelled."""
    with Api(server.url) as client:
        yield client
        for state in ("queued", "running"):
            for job in client.get("/v1/jobs", params={"state": state}).json()["jobs"]:
                client.post(f"/v1/jobs/{job['id']}/cancel")


@pytest.fixture(scope="module")
def bare_redis(tmp_path_factory):
    running = Redis(tmp_path_factory.mktemp("redis"))
    try:
        yield running.start()
    finally:
        running.stop()
