"""The services of docker-compose.yml: in containers where there is an engine, else as processes."""

import os
import re
import shutil
import subprocess
import sys
import uuid
from pathlib import Path

import yaml

from tests.shared import ROOT
from tests.stack import Command, free_port, kill
from tests.tools import tool

FILE = ROOT / "docker-compose.yml"


def services(variables):
    """The file's services, with its ${NAME:-default} filled in."""
    text = re.sub(
        r"\$\{(\w+):-([^}]*)\}", lambda found: variables.get(found[1], found[2]), FILE.read_text()
    )
    return yaml.safe_load(text)["services"]


def has_engine():
    return bool(shutil.which("docker")) and all(
        subprocess.run(["docker", *words], capture_output=True).returncode == 0
        for words in (["compose", "version"], ["info"])
    )


class Containers:
    """`docker compose up`. The two workers are numbered 0 and 1."""

    def __init__(self, folder, variables):
        self._environment = os.environ | variables
        self._compose = ["docker", "compose", "-f", FILE, "-p", f"iqp-test-{uuid.uuid4().hex[:8]}"]
        self._ids = {}

    def up(self):
        self._run(*self._compose, "up", "--detach", "--build", "--scale", "worker=2")
        for service in ("redis", "api", "worker"):
            self._ids[service] = self._run(*self._compose, "ps", "--quiet", service).split()

    def down(self):
        self._run(*self._compose, "down", "--volumes", "--rmi", "local")

    def is_healthy(self, service, number=0):
        format = "--format={{.State.Health.Status}}"
        return self._docker(["inspect", format], service, number).strip() == "healthy"

    def log(self, service, number=0):
        return self._docker(["logs"], service, number)

    def kill(self, service, number=0):
        self._docker(["kill"], service, number)

    def start(self, service, number=0):
        self._docker(["start"], service, number)

    def freeze(self, service, number=0):
        self._docker(["pause"], service, number)

    def thaw(self, service, number=0):
        self._docker(["unpause"], service, number)

    def _docker(self, words, service, number):
        return self._run("docker", *words, self._ids[service][number])

    def _run(self, *command):
        output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        return subprocess.run(command, env=self._environment, check=True, **output).stdout


class Processes:
    """The same commands and environments on this machine, each in a folder of its own.

    Only what the containers' network would give is changed: host names and ports.
    """

    def __init__(self, folder, variables):
        tool("redis-server")
        self._services, self._port = services(variables), str(free_port())
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        self._commands = {}
        for name, number in (("redis", 0), ("api", 0), ("worker", 0), ("worker", 1)):
            service = self._services[name]
            command = service["command"]
            environment = {
                key: str(value or "").replace("@redis:6379", f"@127.0.0.1:{self._port}")
                for key, value in service["environment"].items()
            }
            if name == "redis":
                command = [*command, "--bind", "127.0.0.1", "--port", self._port]
            if name == "api":
                environment |= {"IQP_HOST": "127.0.0.1", "IQP_PORT": variables["IQP_PORT"]}
            log = folder / f"{name}-{number}" / "log"
            self._commands[name, number] = Command(command, log, PATH=path, **environment)

    def up(self):
        for command in self._commands.values():
            command.start()

    def down(self):
        for command in reversed(self._commands.values()):
            command.stop()

    def is_healthy(self, service, number=0):
        form, *check = self._services[service]["healthcheck"]["test"]
        if form == "CMD-SHELL":
            check = ["sh", "-c", check[0].replace("redis-cli", f"redis-cli -p {self._port}")]
        environment = self._commands[service, number].environment
        return subprocess.run(check, env=environment, capture_output=True).returncode == 0

    def log(self, service, number=0):
        return self._commands[service, number].output()

    def kill(self, service, number=0):
        kill(*self._commands[service, number].family())

    def start(self, service, number=0):
        self._commands[service, number].start()

    def freeze(self, service, number=0):
        for process in self._commands[service, number].family():
            process.suspend()

    def thaw(self, service, number=0):
        for process in self._commands[service, number].family():
            process.resume()
