import pytest

from iqp_client import Client
from tests.client.support import Wire


@pytest.fixture
def wire():
    return Wire()


@pytest.fixture
def client(server, wire):
    with Client(server.url, transport=wire) as client:
        yield client
