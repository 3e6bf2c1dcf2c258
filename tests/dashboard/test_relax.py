"""From a conflict to the nearest answer."""

from playwright.sync_api import expect

from tests.dashboard.actions import (
    button,
    cells,
    compared_jobs,
    open_job,
    radio,
    region,
    rows,
    status,
    submit_batch,
    visit,
)
from tests.service.helpers import SHORT

NEAREST = "Find the nearest answer"


def test_one_button_finds_the_nearest_answer_and_shows_what_moved(page, api):
    open_job(page, api, {"problem": SHORT | {"relax_weights": {"A": 3}}})
    limits = {name: limit for name, _, _, limit in cells(page, "Conflict", 3)}
    assert limits == {"demand": "≥ 3", "contract": "= 1", "a": "≤ 1"}

    button(page, NEAREST).click()
    expect(status(page)).to_have_text("Relaxed")
    ((name, kind, _, *figures),) = cells(page, "Limits that moved", 1)
    assert (name, kind, figures) == ("contract", "Equality", ["= 1", "= 2", "1"])
    expect(page.locator(".facts")).to_contain_text("relax=sum")
    expect(region(page, "Binding limits")).to_contain_text("= 2")
    expect(region(page, "Binding limits")).not_to_contain_text("not optimal")
    radio(page, "Constraints").check()
    expect(rows(page, "Constraints").last).to_contain_text("Moved")

    button(page, "Other settings…").click()
    page.get_by_role("dialog").get_by_text("More settings").click()
    radio(page, "off").check()
    button(page.get_by_role("dialog"), "Solve").click()
    assert compared_jobs(page, api)[1]["result"]["status"] == "primal_infeasible"


def test_limits_that_may_not_move_get_no_button(page, api):
    problem = SHORT | {"relax_weights": {"A": None, "C": None}}
    open_job(page, api, {"problem": problem, "settings": {"relax": "sum"}})
    expect(region(page, "Conflict")).to_contain_text("None of them may move")
    expect(button(page, NEAREST)).to_have_count(0)


def test_a_batchs_member_shows_its_moves(page, api):
    id = submit_batch(api, {"problems": [SHORT], "settings": {"relax": "sum"}})
    visit(page, api, f"batches/{id}")
    assert cells(page, "Limits that moved", 1) == [["demand", "Constraint", "Lower limit", "1"]]
