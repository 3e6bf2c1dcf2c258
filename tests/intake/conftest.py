import socket
import subprocess
import sys

import httpx
import psutil
import pytest

from tests.shared import ROOT
from tests.stack import is_alive


class Host:
    """tests/intake/host.py in a process of its own, and a client for it."""

    def __init__(self):
        with socket.create_server(("127.0.0.1", 0)) as listener:
            command = [sys.executable, "-m", "tests.intake.host", str(listener.fileno())]
            self.process = subprocess.Popen(command, cwd=ROOT, pass_fds=[listener.fileno()])
            self.port = listener.getsockname()[1]
        self.client = httpx.Client(
            base_url=f"http://127.0.0.1:{self.port}", timeout=120, trust_env=False
        )
        self.post = self.client.post

    def upload(self, content, **fields):
        return self.post("/upload", files={"file": ("model.qps", content)}, data=fields)

    def parsers(self):
        """The living parser processes, oldest first."""
        children = psutil.Process(self.process.pid).children()
        return sorted(filter(is_alive, children), key=psutil.Process.create_time)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.close()
        self.process.terminate()
        self.process.wait(60)


@pytest.fixture(scope="module")
def host():
    with Host() as running:
        yield running


@pytest.fixture
def own_host():
    with Host() as running:
        yield running
