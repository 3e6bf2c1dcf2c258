"""The live list of jobs."""

import re

from playwright.sync_api import expect

from solver import Settings
from tests.dashboard.actions import button, example, region, rows, submit, visit
from tests.stack import slow_job


def test_a_job_appears_by_itself_and_is_cancelled_and_deleted(page, api):
    visit(page, api)
    service = page.get_by_role("group", name="Service status")
    expect(service).to_contain_text(re.compile(r"Ready.*\d worker.*\d queued"))
    job = submit(api, slow_job() | {"name": "long haul"}, wait=False)
    row = rows(page, "Jobs").filter(has_text="long haul")
    expect(row).to_contain_text("Running")

    button(row, "Cancel long haul").click()
    expect(row).to_contain_text("Cancelled")
    button(row, "Delete long haul").click()
    button(page, "Not now").click()
    assert api.get(f"/v1/jobs/{job['id']}").status_code == 200
    button(row, "Delete long haul").click()
    button(page.get_by_role("dialog"), "Delete").click()
    expect(row).to_have_count(0)
    assert api.get(f"/v1/jobs/{job['id']}").status_code == 404


def test_jobs_are_paged_filtered_and_selected_for_comparison(page, api):
    for index in range(23):
        submit(api, example("toy.json", name=f"sweep {index:02}"))
    visit(page, api)
    jobs = rows(page, "Jobs")
    names = jobs.get_by_role("link")
    expect(names).to_have_text([f"sweep {index:02}" for index in range(22, 2, -1)])
    defaults = Settings()
    for text in ("Optimal", "2 × 4", defaults.method, defaults.backend, "0.10562"):
        expect(jobs.first).to_contain_text(text)
    expect(jobs.first.locator(".time")).to_have_text(re.compile(r"\d [µm]?s$"))
    button(page, "Older").click()
    expect(names.first).to_have_text("sweep 02")
    page.get_by_label("Select sweep 02").check()

    page.get_by_label("State", exact=True).select_option("queued")
    expect(region(page, "Jobs")).to_contain_text("No jobs match")
    page.get_by_label("State", exact=True).select_option("finished")
    page.get_by_label("Filter jobs").fill("SWEEP 01 optimal")
    expect(names).to_have_text(["sweep 01"])
    page.get_by_label("Select sweep 01").check()

    page.get_by_role("link", name="Compare").click()
    expect(rows(page, "Runs").get_by_role("link")).to_have_text(["sweep 02", "sweep 01"])
