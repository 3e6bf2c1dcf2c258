"""What moves a variable."""

import pytest
from playwright.sync_api import expect

from app.bundled import example_problems
from tests.dashboard.actions import bars, button, open_job, region, rows, upload, visit
from tests.service.helpers import CURVED, INFEASIBLE
from tests.stack import until


def near(expected):
    return pytest.approx(expected, abs=1e-4)


def test_choosing_a_variable_shows_what_moves_it_and_leaves_no_job(page, api):
    """With c at its bound, a and b share what is left of the demand: a = (2·rest − qa + qb)/3."""
    problem = {
        "variable_names": ["a", "b", "c"],
        "row_names": ["demand"],
        "Q": [[1, 0, 0], [0, 2, 0], [0, 0, 0]],
        "q": [0, 0, 0],
        "A": [[1, 1, 2]],
        "l": 8,
        "u": 8,
        "ub": [None, None, 1],
    }
    job = open_job(page, api, {"problem": problem})
    button(region(page, "Solution"), "a").click()
    limits = bars(page, "Limits that move it")
    assert (list(limits), limits) == (["c", "demand"], near({"c": -4 / 3, "demand": 2 / 3}))
    expect(region(page, "What moves a?").get_by_role("listitem").first).to_contain_text(
        "upper bound"
    )
    assert bars(page, "Costs that move it") == near({"a": -1 / 3, "b": 1 / 3})

    button(region(page, "Solution"), "c").click()
    expect(region(page, "What moves c?")).to_contain_text("leaves it where it is")
    assert bars(page, "Limits that move it") == near({"c": 1})
    until(lambda: api.get("/v1/jobs?limit=1").json()["jobs"][0]["id"] == job["id"])


def test_cones_and_quadratic_rows_are_among_the_limits(page, api):
    open_job(page, api, {"problem": CURVED})
    button(region(page, "Solution"), "c").click()
    assert bars(page, "Limits that move it") == near({"risk": 0.25})
    button(region(page, "Solution"), "b").click()
    expect(region(page, "What moves b?")).to_be_visible()
    assert bars(page, "Limits that move it") == near({"u[1] of disc": -1, "t of disc": 0.8})


def test_rounding_is_not_shown_as_an_influence(page, api):
    """Coal fills what its region's demand leaves, so no cost moves it."""
    visit(page, api, f"jobs/{upload(api, example_problems()['dispatch.qps'].read_bytes())['id']}")
    button(region(page, "Solution"), "COAL").click()
    assert bars(page, "Limits that move it") == near({"NORTH": 1, "HYDRO": -1, "FLOW": 1})
    expect(page.get_by_role("list", name="Costs that move it")).to_have_count(0)


def test_a_job_without_a_solution_has_no_variable_to_choose(page, api):
    open_job(page, api, {"problem": INFEASIBLE})
    expect(rows(page, "Variables")).to_have_count(2)
    expect(rows(page, "Variables").get_by_role("button")).to_have_count(0)
