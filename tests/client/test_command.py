"""`iqp solve`, in process and through a server."""

import json
import select
import signal
import subprocess
import tomllib
from functools import partial

import httpx
import pytest
import typer
from typer.testing import CliRunner

from app.cli.solve import solve
from solver import Settings
from tests.client.support import PROBLEMS, TOY
from tests.service.helpers import CURVED, SHORT
from tests.shared import ROOT
from tests.stack import IQP, slow_job

COMMAND = [*IQP, "solve"]


def invoke(*arguments):
    cli = typer.Typer()
    cli.command()(solve)
    arguments = list(map(str, arguments))
    return CliRunner().invoke(cli, arguments, catch_exceptions=False, env={"COLUMNS": "160"})


@pytest.fixture(params=["in process", "through a server"])
def where(request, server):
    return ["--url", server.url] if request.param == "through a server" else []


def written(folder, request):
    path = folder / "request.json"
    path.write_text(json.dumps(request))
    return path


def test_it_shows_each_iteration_and_the_answer(where):
    run = invoke(PROBLEMS / "dispatch.qps", *where)
    assert run.exit_code == 0
    table, verdict, variables = run.stdout.split("\n\n")
    heading, *rows = (line.split() for line in table.splitlines())
    assert heading[:2] == ["iter", "objective"]
    assert [int(row[0]) for row in rows] == list(range(len(rows)))
    assert float(rows[-1][1]) == pytest.approx(257140 / 11)
    assert verdict.splitlines()[1].split() == ["status", "optimal"]
    assert "23376.36" in verdict
    assert float(variables.split("HYDRO")[1].split()[0]) == pytest.approx(220)


def test_json_is_the_same_here_and_there_and_alone_on_stdout(server):
    here, there = (
        subprocess.run([*COMMAND, PROBLEMS / "toy.json", "--json", *where], capture_output=True)
        for where in ([], ["--url", server.url])
    )
    assert (here.returncode, there.returncode) == (0, 0)
    here, there = json.loads(here.stdout), json.loads(there.stdout)
    assert set(there) == {*here, "job_id"}
    assert here["objective"] == there["objective"] == pytest.approx(0.105625, abs=1e-7)


def test_a_relaxed_answer_is_a_success_and_lists_its_moves(where, tmp_path):
    run = invoke(written(tmp_path, SHORT), "--relax", "sum", *where)
    assert run.exit_code == 0
    assert run.stdout.endswith("moves:\n  demand  row, lower limit, by 1\n")
    assert "--relax" in (text := invoke("--help").stdout) and "sum|squares" in text


def test_any_other_verdict_exits_with_1(where):
    run = invoke(PROBLEMS / "infeasible.json", *where)
    assert run.exit_code == 1
    assert "primal_infeasible" in run.stdout
    assert "bonds_at_least_35%" in run.stdout.split("conflict:")[-1]


def test_cones_and_quadratic_rows_are_listed_by_name(where, tmp_path):
    *_, cones, rows = invoke(written(tmp_path, CURVED), *where).stdout.split("\n\n")
    for section, line, words, numbers in [
        (cones, 1, ["loose", "t", "norm", "slack", "dual"], [10, 3, 7, 0]),
        (rows, 2, ["risk", "value", "limit", "slack", "dual"], [4, 4, 0, -0.25]),
    ]:
        name, *cells = section.splitlines()[line].replace(",", "").split()
        assert [name, *cells[::2]] == words
        assert list(map(float, cells[1::2])) == pytest.approx(numbers, abs=1e-3)


def test_a_flag_wins_over_the_files_settings_and_leaves_the_rest(where, tmp_path):
    settings = {"max_iterations": 1, "sigma": 0.5, "diagnostics": True}
    path = written(tmp_path, {"problem": TOY, "settings": settings})
    run = invoke(path, *where, "--max-iterations", 2, "--precision", "Float32", "--json")
    result = json.loads(run.stdout)
    assert (run.exit_code, result["status"], result["iterations"]) == (1, "iteration_limit", 2)
    assert result["trace"][-1]["precision"] == "float32"
    assert "eig min" in invoke(path, *where).stdout
    assert "eig min" not in invoke(path, *where, "--no-diagnostics", "--time-limit", 60).stdout


def test_version_is_the_projects():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    run = subprocess.run([*IQP, "--version"], capture_output=True, text=True)
    assert (run.returncode, run.stdout) == (0, f"iqp {version}\n")


def test_every_setting_has_a_flag():
    shown = invoke("--help").stdout
    for key in Settings.model_fields:
        assert f"--{key.replace('_', '-')} " in shown


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([PROBLEMS / "absent.qps"], "absent.qps: No such file"),
        ([PROBLEMS], "Is a directory"),
        ([PROBLEMS / "toy.json", "--backend", "gpu"], "'minres'"),
        ([PROBLEMS / "toy.json", "--sigma", "0,5"], "decimal point"),
        ([PROBLEMS / "toy.json", "--method", "explicit", "--backend", "reuse"], "method=implicit"),
    ],
)
def test_an_error_is_one_line_on_stderr_and_exits_with_2(where, arguments, message):
    run = invoke(*arguments, *where, "--json")
    assert (run.exit_code, run.stdout) == (2, "")
    (line,) = run.stderr.splitlines()
    assert line.startswith("Error: ")
    assert message in line


def test_a_long_answer_is_cut_short_and_names_stay_text(tmp_path):
    names = ["\x1b[2Jclear", *(f"v{j}" for j in range(1, 30))]
    run = invoke(written(tmp_path, {"q": [1] * 30, "lb": 0, "variable_names": names}))
    assert "the first 20 of 30" in run.stdout
    assert r"\x1b[2Jclear" in run.stdout
    assert "v19" in run.stdout
    assert "v20" not in run.stdout


def test_the_table_is_live_and_ctrl_c_stops_the_solve(where, server, tmp_path):
    path = written(tmp_path, slow_job() | {"name": tmp_path.name})
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    # As at a terminal: a test run that was started in the background hands down an ignored SIGINT.
    interruptible = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen([*COMMAND, path, *where], preexec_fn=interruptible, **pipes) as process:
        try:
            assert select.select([process.stdout], [], [], 240)[0]
            assert process.poll() is None
            process.send_signal(signal.SIGINT)
            _, errors = process.communicate(timeout=60)
        finally:
            process.kill()
    assert process.returncode in (130, -signal.SIGINT)
    assert b"Traceback" not in errors
    jobs = httpx.get(f"{server.url}/v1/jobs").json()["jobs"]
    states = [job["state"] for job in jobs if job["name"] == tmp_path.name]
    assert states == (["cancelled"] if where else [])
