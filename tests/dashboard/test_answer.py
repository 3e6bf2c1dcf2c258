"""What a finished job leads with, and its table."""

import io

import numpy as np
import pytest
from playwright.sync_api import expect

from app.bundled import example_problems
from tests.dashboard.actions import bars, button, drawn, radio, region, rows, submit, upload, visit


def test_a_finished_job_leads_with_its_values_and_its_dearest_limits(page, api):
    job = upload(api, example_problems()["dispatch.qps"].read_bytes())
    page.set_viewport_size({"width": 1440, "height": 900})
    visit(page, api, f"jobs/{job['id']}")
    result = job["result"]
    values = dict(zip(result["variable_names"], result["x"], strict=True))
    assert bars(page, "Values") == pytest.approx(values, rel=1e-5)

    # By hand: the marginal cost in each region, less that of each unit or line at a limit.
    prices = {"SOUTH": 42.7273, "PEAKER": 27.2727, "NORTH": 26.4, "FLOW": -15.5273, "HYDRO": -14}
    shown = bars(page, "Shadow prices")
    assert shown == pytest.approx(prices, rel=1e-4)
    assert list(shown) == list(prices)
    expect(region(page, "Binding limits").get_by_role("listitem").last).to_contain_text("≤ 220")

    titles = page.get_by_role("heading", level=2)
    expect(titles).to_contain_text(["Values", "Binding limits", "Solution", "Convergence"])
    for part in ("Values", "Binding limits"):
        expect(region(page, part)).to_be_in_viewport(ratio=1)


def test_many_values_in_no_order_lead_with_their_histogram(page, api):
    costs = np.random.default_rng(0).choice([-1, 1], 5000)
    job = submit(api, {"problem": {"q": costs.tolist(), "lb": 0, "ub": 1}})
    visit(page, api, f"jobs/{job['id']}")
    counts = drawn(page, "Histogram of values")["Variables"]["y"]
    assert [count for count in counts if count] == [sum(costs > 0), sum(costs < 0)]
    expect(radio(page, "Histogram")).to_be_checked()


def test_100000_values_are_pictured_and_their_table_is_searched_sorted_and_paged(page, api):
    # The minimiser of ½x² − target·x over x ≥ 0 is max(target, 0).
    n = 100_000
    target = np.ones(n)
    target[[7, 70_007, 99_999]] = -2, -3, 5
    file = io.BytesIO()
    np.savez(
        file,
        Q_shape=[n, n],
        Q_row=np.arange(n),
        Q_col=np.arange(n),
        Q_data=np.ones(n),
        q=-target,
        lb=np.zeros(n),
        variable_names=[f"Asset_{index}" for index in range(n)],
    )
    visit(page, api, f"jobs/{upload(api, file.getvalue())['id']}")
    line = drawn(page, "Values in order")["Value"]
    assert len(line["x"]) <= 1200
    spikes = {x: y for x, y in zip(line["x"], line["y"], strict=True) if abs(y - 1) > 0.5}
    assert spikes == pytest.approx({7: 0, 70_007: 0, 99_999: 5}, abs=1e-3)
    radio(page, "Histogram").check()
    counts = drawn(page, "Histogram of values")["Variables"]["y"]
    assert [count for count in counts if count] == [2, n - 3, 1]
    radio(page, "Largest").check()
    assert next(iter(bars(page, "Largest values"))) == "Asset_99999"
    assert bars(page, "Shadow prices") == pytest.approx({"Asset_70007": 3, "Asset_7": 2}, abs=1e-3)

    solution, variables = region(page, "Solution"), rows(page, "Variables")
    button(solution, "Load 100,000 rows").click()
    expect(solution).to_contain_text("1–25 of 100,000")
    expect(variables).to_have_count(25)

    button(solution, "Next").click()
    expect(variables.first).to_contain_text("Asset_25")
    button(solution, "Name").click()
    expect(variables.locator(".name")).to_have_text([f"Asset_{index}" for index in range(25)])
    button(solution, "Value").click()
    button(solution, "Value").click()
    expect(variables.first).to_contain_text("Asset_99999")

    page.get_by_label("Search variables by name").fill("asset_7000")
    expect(variables).to_have_count(11)
    solution.get_by_role("checkbox", name="Active only").check()
    expect(variables).to_have_count(1)
    name, value, *_, dual, active = variables.locator("td").all_inner_texts()
    assert (name, active) == ("Asset_70007", "At lower")
    assert (float(value), float(dual)) == pytest.approx((0, 3), abs=1e-4)
    assert [entry.input_value() for entry in variables.locator("input").all()] == ["3", "0", "∞"]

    radio(solution, "Constraints").check()
    expect(solution.get_by_text("No rows")).to_be_visible()
