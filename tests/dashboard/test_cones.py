"""Cones and quadratic rows on a job's pages."""

import pytest
from playwright.sync_api import expect

from tests.dashboard.actions import (
    bars,
    button,
    cells,
    compared_jobs,
    download,
    open_job,
    radio,
    region,
    shown_job,
    submit,
    visit,
)
from tests.service.helpers import CURVED, KINDS, MATRIX

# Minimise t with t ≥ ‖(3, 4)‖.
CBF = """VER\n3\n\nOBJSENSE\nMIN\n\nVAR\n1 1\nF 1\n\nCON\n3 1\nQ 3\n
OBJACOORD\n1\n0 1\n\nACOORD\n1\n0 0 1\n\nBCOORD\n2\n1 3\n2 4\n"""


def near(expected):
    return pytest.approx(expected, abs=1e-3)


def test_they_are_priced_tabled_and_a_risk_limit_is_changed(page, api):
    open_job(page, api, {"problem": CURVED})
    expect(page.locator(".facts")).to_contain_text("2 quadratic rows · 2 cones")
    prices = bars(page, "Shadow prices")
    assert (list(prices), list(prices.values())) == (["disc", "risk"], near([5, -0.25]))

    radio(page, "Cones").check()
    loose, disc = cells(page, "Cones", 2)
    assert (loose[0], list(map(float, loose[1:5])), loose[5]) == ("loose", near([3, 10, 7, 0]), "")
    assert disc[5] == "At limit"

    radio(page, "Quadratic rows").check()
    page.get_by_label("Limit of risk", exact=True).fill("9")
    page.keyboard.press("Enter")
    after = compared_jobs(page, api)[1]
    assert (after["warm_start"], after["result"]["x"]) == (True, near([3, 4, 3]))
    assert cells(page, "Changes in the data", 1) == [["Upper limit of risk", "4", "9"]]
    moved = page.get_by_role("table", name="Shadow prices that moved")
    expect(moved.locator("tbody tr").first).to_contain_text("risk")


def test_they_are_written_out_or_pictured(page, api):
    visit(page, api, f"jobs/{submit(api, {'problem': CURVED})['id']}/problem")
    expect(region(page, "Model").locator("dt")).to_have_text(["spare", "risk", "loose", "disc"])
    expect(region(page, "Model").locator("dd")).to_have_text(
        ["a² + b ≤ 100", "c² ≤ 4", "‖(−a)‖ ≤ c + 8", "‖(a, b)‖ ≤ 5"]
    )
    ranges = {part: ends for part, *ends, _ in cells(page, "Coefficient ranges", 5)}
    assert ranges["Cone offsets"] == ["5\ndisc", "8\nloose"]
    assert ranges["Quadratic row coefficients"] == ["1\na·a in spare", "1\nb in spare"]

    tall = CURVED | {"A": [[1, 0, 0]] * 60, "u": 50}
    visit(page, api, f"jobs/{submit(api, {'problem': tall})['id']}/problem")
    expect(region(page, "Sparsity").locator("figcaption p")).to_contain_text(
        ["60 × 3", "5 × 3 · 4 nonzeros", "3 × 3 · 2 nonzeros", "2 × 3 · 1 nonzero"]
    )


def test_changes_in_them_are_matched_by_name(page, api):
    spare, risk = CURVED["quadratic_rows"]
    changed = CURVED | {
        "cones": {
            "names": ["disc", "new"],
            "M": [[0, 0, 0], [1, 0, 0], [0, 2, 0], [0, 0, 1]],
            "b": [6, 0, 0, 9],
            "sizes": [3, 1],
        },
        "quadratic_rows": [risk | {"Q": [[0, 0, 0], [0, 0, 0], [0, 0, 8]]}, spare | {"q": 0}],
    }
    first, second = (submit(api, {"problem": each})["id"] for each in (CURVED, changed))
    visit(page, api, f"compare/{first},{second}")
    assert cells(page, "Changes in the data", 6) == [
        ["Cone loose", "present", "removed"],
        ["Cone new", "absent", "added"],
        ["Offset of t of disc", "5", "6"],
        ["Coefficient of b in u[1] of disc", "1", "2"],
        ["Coefficient of b in spare", "1", "0"],
        ["Entry of Q for c and c in risk", "2", "8"],
    ]


@pytest.mark.parametrize(
    ("lb", "member"),
    [
        ([None, 6, None], ["disc", "Cone", "‖u‖ ≤ t", "–"]),
        ([None, None, 3], ["risk", "Quadratic row", "Upper limit", "≤ 4"]),
    ],
)
def test_a_conflict_names_them(page, api, lb, member):
    open_job(page, api, {"problem": CURVED | {"lb": lb}})
    assert member in cells(page, "Conflict", 2)
    expect(radio(page, "Quadratic rows")).to_be_attached()


def test_qps_is_offered_only_for_cones_that_it_can_hold(page, api):
    open_job(page, api, {"problem": CURVED})
    expect(region(page, "Download").get_by_text("QPS cannot hold")).to_be_visible()
    expect(button(page, "Problem QPS")).to_be_hidden()
    expect(region(page, "With curl")).not_to_contain_text("qps")

    plain = {"q": [1, 0], "lb": [0, 3], "cones": {"M": [[1, 0], [0, 1]], "sizes": [2]}}
    open_job(page, api, {"problem": plain})
    expect(page.locator(".facts")).to_contain_text("1 cone")
    assert b"CSECTION" in download(page, "Problem QPS")
    expect(region(page, "Download").get_by_text("QPS cannot hold")).to_be_hidden()


def test_exponential_and_power_cones_are_tabled_written_out_and_compared(page, api):
    job = open_job(page, api, {"problem": KINDS})
    assert bars(page, "Shadow prices") == near({"disc": 4, "mean": 2, "growth": 0.2})
    radio(page, "Cones").check()
    name, kind, *figures, active = cells(page, "Cones", 3)[0]
    assert (name, kind, active) == ("growth", "Exponential", "At limit")
    assert list(map(float, figures)) == near([5, 5, 0, 0.2])

    visit(page, api, f"jobs/{job['id']}/problem")
    lines = region(page, "Model").locator("dd")
    expect(lines).to_have_text(["exp(a) ≤ 5", "|b| ≤ 160.25·10.75", "‖(c)‖ ≤ 3"])
    expect(lines.locator("sup")).to_have_text(["0.25", "0.75"])

    changes = {"kinds": ["second_order", "power", "second_order"], "powers": [0.5]}
    other = submit(api, {"problem": KINDS | {"cones": KINDS["cones"] | changes}})
    visit(page, api, f"compare/{job['id']},{other['id']}")
    assert cells(page, "Changes in the data", 2) == [
        ["Kind of growth", "exponential", "second_order"],
        ["Power of mean", "0.25", "0.5"],
    ]

    open_job(page, api, {"problem": KINDS | {"lb": [2, None, None]}})
    assert ["growth", "Cone", "y·exp(x/y) ≤ z", "–"] in cells(page, "Conflict", 2)


def test_a_cbf_file_is_uploaded(page, api):
    visit(page, api)
    file = {"name": "norm.cbf", "mimeType": "text/plain", "buffer": CBF.encode()}
    page.get_by_label("Problem file").set_input_files(file)
    page.get_by_role("button", name="Solve", exact=True).click()
    job = shown_job(page, api)
    assert (job["name"], job["result"]["objective"]) == ("norm", near(5))


def test_a_semidefinite_cone_is_a_matrix_with_its_eigenvalues(page, api):
    job = open_job(page, api, {"problem": MATRIX})
    entries = page.get_by_role("table", name="Entries of fit").locator("td")
    expect(entries).to_have_text(["3"] * 4)
    assert bars(page, "Eigenvalues of fit") == pytest.approx({"λ1": 6, "λ2": 0}, abs=1e-6)
    visit(page, api, f"jobs/{job['id']}/problem")
    expect(region(page, "Model").locator("dd")).to_have_text("[t, 3; 3, t] is semidefinite")
