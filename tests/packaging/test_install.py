"""Both distributions, built, installed outside the checkout and run.

To stay quick and offline, a new environment borrows its dependencies from this one, and its
compiled kernels from the checkout.
"""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
import zipfile
from importlib.metadata import distributions
from itertools import chain

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.shared import ROOT
from tests.stack import PATIENCE, Command, free_port, until
from tests.tools import tool

SOURCES = ("app", "client", "examples", "solver", "workers")
FILES = (".gitignore", "README.md", "pyproject.toml")


def run(*command, cwd):
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


class Environment:
    """A virtual environment in which nothing of the checkout can be imported."""

    def __init__(self, folder, *wheels):
        self.folder, self.bin = folder, folder / "bin"
        venv.create(folder, symlinks=True)
        pip = [sys.executable, "-m", "pip", "--python", self.bin / "python", "install"]
        run(*pip, "--no-deps", "--no-index", "--no-compile", *wheels, cwd=folder)
        (self.site,) = folder.glob("lib/*/site-packages")
        # Python does not follow the borrowed folder's own .pth files, which lead to the checkout.
        (self.site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))

    def run(self, program, *arguments):
        return run(self.bin / program, *arguments, cwd=self.folder)


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    folder = tmp_path_factory.mktemp("source")
    for name in SOURCES:
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in FILES:
        shutil.copy(ROOT / name, folder)
    return folder


@pytest.fixture(scope="module")
def wheels(source, tmp_path_factory):
    """The server's and the client's, each built from its source distribution."""
    out = tmp_path_factory.mktemp("wheels")
    for project in source, source / "client":
        run(sys.executable, "-m", "build", "--no-isolation", "--outdir", out, project, cwd=out)
    return next(out.glob("implicit_qp-*.whl")), next(out.glob("iqp_client-*.whl"))


def names_in(wheel):
    with zipfile.ZipFile(wheel) as archive:
        return {name for name in archive.namelist() if ".dist-info/" not in name}


def test_the_wheels_hold_every_source_file_and_share_none(source, wheels):
    def files(folder, installed_as):
        paths = (path for path in (source / folder).rglob("*") if path.is_file())
        return {f"{installed_as}/{path.relative_to(source / folder)}" for path in paths}

    carried = files("client/iqp_client", "app/_client") | files(
        "examples/problems", "app/_examples"
    )
    own = files("app", "app") | files("solver", "solver") | files("workers", "workers")
    assert names_in(wheels[0]) == own | carried
    assert names_in(wheels[1]) == files("client/iqp_client", "iqp_client")
    assert "iqp_client/py.typed" in names_in(wheels[1])


def test_a_git_url_gives_the_same_wheel(source, wheels, tmp_path):
    git = [tool("git"), "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    repository = shutil.copytree(source, tmp_path / "repository")
    for command in ["init"], ["add", "."], ["commit", "--no-gpg-sign", "--no-verify", "-m", "all"]:
        run(*git, *command, cwd=repository)
    pip = [sys.executable, "-m", "pip", "wheel", "--no-deps", "--no-index", "--no-build-isolation"]
    run(*pip, f"git+{repository.as_uri()}", cwd=tmp_path)
    assert names_in(tmp_path / wheels[0].name) == names_in(wheels[0])


@pytest.mark.usefixtures("server")  # by which every kernel has been compiled
def test_the_servers_wheel_alone_serves_and_solves(wheels, tmp_path):
    environment = Environment(tmp_path / "env", wheels[0])
    for kernel in ROOT.glob("solver/**/__pycache__/*.nb[ic]"):
        copy = environment.site / kernel.relative_to(ROOT)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(kernel, copy)
    probe = "from importlib.util import find_spec as f; print(f('app').origin, f('iqp_client'))"
    assert environment.run("python", "-c", probe) == f"{environment.site}/app/__init__.py None\n"

    port = free_port()
    options = ["--demo", "--port", port, "--data-dir", tmp_path / "data", "--workers", 1]
    served = Command([environment.bin / "iqp", "serve", *options], tmp_path / "serve.log")
    try:
        served.start()
        until(lambda: "curl" in served.output() or served.process.poll() is not None, PATIENCE)
        assert "0.105625" in served.output()
        problem = ROOT / "examples" / "problems" / "dispatch.qps"
        output = environment.run("iqp", "solve", problem, "--json", "--url", f"127.0.0.1:{port}")
        assert json.loads(output)["objective"] == pytest.approx(257140 / 11)
    finally:
        served.stop()


def test_the_clients_wheel_alone_solves_with_its_three_dependencies(wheels, server, tmp_path):
    environment = Environment(tmp_path / "env", wheels[1])
    (installed,) = distributions(path=[str(environment.site)])
    needed = [Requirement(line) for line in installed.requires]
    assert {need.name for need in needed if not need.marker} == {"httpx", "numpy", "scipy"}
    script = f"""
import sys
sys.modules.update(dict.fromkeys(["app", "solver", "workers", "cvxpy", "pydantic", "numba"]))
from iqp_client import Client
print(Client({server.url!r}).solve(Q=[[2]], q=[-6]).x.round(6))
try:
    import iqp_client.cvxpy
except ImportError as error:
    print(error)
"""
    answer, advice = environment.run("python", "-c", script).splitlines()
    assert answer == "[3.]"
    assert "pip install cvxpy" in advice


def test_every_declared_dependency_is_pinned():
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    pins = [Requirement(line) for line in lines if not line.startswith("#")]
    versions = {canonicalize_name(pin.name): str(pin.specifier).removeprefix("==") for pin in pins}
    for folder in ROOT, ROOT / "client":
        project = tomllib.loads((folder / "pyproject.toml").read_text())["project"]
        for line in chain(project["dependencies"], *project["optional-dependencies"].values()):
            need = Requirement(line)
            assert need.specifier.contains(versions[canonicalize_name(need.name)]), line
