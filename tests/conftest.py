import pytest

from tests.stack import serve


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """One real `iqp serve` for the tests that leave it as they found it. It has `.url`."""
    with serve(tmp_path_factory.mktemp("server")) as running:
        yield running
