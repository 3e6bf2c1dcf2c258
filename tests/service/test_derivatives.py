"""Derivatives of a stored job's solution, through a real server."""

import pytest

from app.api import schemas
from tests.service.helpers import CURVED, INFEASIBLE, KINDS, SHORT, refusal


def near(expected):
    return pytest.approx(expected, abs=1e-5)


def path_of(job):
    return f"/v1/jobs/{job['id']}/derivatives"


def derived(api, job, request):
    found = api.solve(request, path_of(job))
    schemas.Job.model_validate(found)
    assert found["parent"] == job["id"]
    return found["result"]["derivatives"]


def test_they_are_of_the_problem_as_it_was_re_solved(api):
    """At the optimum, c = √u of the row risk, and (a, b) = (0.6, 0.8) times the disc's radius."""
    first = api.solve({"problem": CURVED})
    update = {"quadratic_rows": [None, {"u": 25}]}
    job = api.solve({"update": update}, f"/v1/jobs/{first['id']}/resolve")
    gradient = derived(api, job, {"vjp": {"x": [1, 0, 1]}})
    assert [row["u"] for row in gradient["quadratic_rows"]] == near([0, 0.1])
    assert gradient["cones"]["b"][2] == near(0.6)

    change = {"cones": {"b": [0, 0, 1, 0, 0]}, "quadratic_rows": [None, {"u": 1}]}
    moved = derived(api, job, {"jvp": change})
    assert (moved["x"], moved["objective"]) == (near([0.6, 0.8, 0.1]), near(-5.1))


def test_other_cones_and_relaxed_jobs_have_them(api):
    only_a = {"shape": [1, 3], "row": [0], "col": [0], "data": [1]}
    gradient = derived(api, api.solve({"problem": KINDS}), {"vjp": {"x": only_a}})
    assert gradient["cones"]["b"][2] == near(1 / 5)  # a = log z

    relaxed = api.solve({"problem": SHORT, "settings": {"relax": "sum"}})
    job = api.solve({"jvp": {"ub": [1, 0]}}, path_of(relaxed))
    assert job["result"]["derivatives"]["x"] == near([1, 0])
    assert api.get(f"/v1/jobs/{job['id']}/table").json()["constraints"]["moved"] == near([1, 0])


def test_smoothing_gives_a_slope_beyond_a_kink(api):
    """x = max(−q, 0). With x·z = κ it is (√(q² + 4κ) − q)/2, of slope −0.2 at q = 3, κ = 4."""
    job = api.solve({"problem": {"Q": [[1]], "q": [3], "lb": 0}})
    slopes = [derived(api, job, {"vjp": {"x": 1}, "smoothing": k})["q"] for k in (0, 4)]
    assert slopes == [near([0]), near([-0.2])]


def test_a_job_without_a_solution_has_none(api):
    job = api.solve({"problem": INFEASIBLE})
    assert "primal_infeasible" in refusal(api.post(path_of(job), json={"vjp": {"x": 1}}), 409)


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        ({}, "either vjp"),
        ({"vjp": {"x": 1}, "jvp": {"q": 1}}, "either vjp"),
        ({"x": [1, 0, 0]}, 'inside "vjp"'),
        ({"vjp": {"q": 1}}, "Unknown key 'q' in vjp"),
        ({"vjp": {"x": [1, 2]}}, "vjp.x has 2 entries but needs 3"),
        ({"vjp": {"x": {"shape": [3, 3], "row": [], "col": [], "data": []}}}, "needs [1, 3]"),
        ({"vjp": {"y": [1]}}, "no row of A"),
        ({"vjp": {"x": 1}, "smoothing": -1}, "smoothing is -1"),
        ({"jvp": {"lb": [0, None, 0]}}, "jvp.lb[1] is null"),
        ({"jvp": {"cones": {"M": [[1, 0, 0]]}}}, "has 1 rows but needs 5"),
        ({"jvp": {"quadratic_rows": [{"u": 1}]}}, "has 1 entries but needs 2"),
    ],
)
def test_a_request_that_does_not_fit_is_told_why(api, request_, words):
    job = api.solve({"problem": CURVED})
    assert words in refusal(api.post(path_of(job), json=request_), 422)
