"""From a conflict to the nearest answer."""

import pytest
from playwright.sync_api import expect

from tests.dashboard.actions import (
    button,
    cells,
    compared_jobs,
    ended,
    open_job,
    radio,
    region,
    rows,
    status,
    submit,
    submit_batch,
    visit,
)
from tests.service.helpers import SHORT

NEAREST = "Find the nearest answer"
DEMANDS = range(3, 23)  # of a batch with several chunks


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


@pytest.mark.parametrize(
    "batch",
    [
        {"problems": [SHORT | {"l": [demand]} for demand in DEMANDS]},
        {"problem": SHORT, "updates": {"l": [[demand] for demand in DEMANDS]}},
    ],
    ids=["problems", "updates"],
)
def test_a_batchs_member_shows_its_own_limits(page, api, batch):
    def choose(settings):
        id = ended(api, submit_batch(api, batch | {"settings": settings}), "batches")["id"]
        visit(page, api, f"batches/{id}")
        button(page, "Member 19").click()

    choose({})
    expect(region(page, "Conflict")).to_contain_text("≥ 22")
    limits = {name: limit for name, _, _, limit in cells(page, "Conflict", 3)}
    assert limits == {"demand": "≥ 22", "contract": "= 1", "a": "≤ 1"}
    expect(button(page, NEAREST)).to_have_count(0)

    choose({"relax": "sum"})
    expect(region(page, "Limits that moved")).to_contain_text("≥ 22")
    moved = ["demand", "Constraint", "Lower limit", "≥ 22", "≥ 2", "20"]
    assert cells(page, "Limits that moved", 1) == [moved]


def test_the_limits_of_a_large_member_are_looked_up_too(api):
    n = 150_000  # so that its result is stored in pieces, and read by a process of its own
    A = {"shape": [1, n], "row": [0], "col": [0], "data": [1]}
    problem = {"q": [1] * n, "lb": 0, "A": A, "u": 1}
    request = {"problem": problem, "updates": {"u": [[1], [-2]]}, "settings": {"relax": "sum"}}
    id = ended(api, submit_batch(api, request), "batches")["id"]
    path = f"/v1/dashboard/batches/{id}/members"
    (move,) = api.get(f"{path}/1/moves").json()["largest"]
    assert (move["before"], move["after"]) == (-2, pytest.approx(0, abs=1e-6))
    absent = ("0/moves", "1/conflict", "2/moves")
    assert [api.get(f"{path}/{each}").status_code for each in absent] == [409, 409, 404]


def test_the_limits_of_a_conflict_that_is_stored_in_pieces_are_looked_up(api):
    n = 3000
    names = [f"{k}".ljust(1000, "x") for k in range(n)]
    problem = {"q": [0] * n, "A": [[1] * n], "l": 1, "ub": 0, "variable_names": names}
    job = submit(api, {"problem": problem})
    limits = api.get(f"/v1/dashboard/jobs/{job['id']}/conflict").json()
    assert (limits["lower"].count(1), limits["upper"].count(0)) == (1, n)
