"""A server that needs a key, and one that goes away."""

import httpx
import pytest
from playwright.sync_api import expect

from tests.dashboard.actions import (
    button,
    drawn,
    ended,
    example,
    open_job,
    radio,
    region,
    status,
    submit,
    submit_batch,
)
from tests.stack import TOY, serve, slow_job, until

KEY = "dashboard-test-key-0123456789"
OTHER_KEY = "someone-elses-key-0123456789"


@pytest.fixture(scope="module")
def locked(tab, tmp_path_factory):
    with serve(
        tmp_path_factory.mktemp("locked"), workers=1, IQP_API_KEYS=f"{KEY},{OTHER_KEY}"
    ) as stack:
        yield stack


def client(stack, key):
    headers = {"Authorization": f"Bearer {key}"}
    return httpx.Client(base_url=stack.url, headers=headers, trust_env=False, timeout=90)


def enter_key(page, key):
    page.get_by_label("API key", exact=True).fill(key)
    page.keyboard.press("Enter")


def test_the_key_is_asked_for_and_the_empty_page_invites_a_first_solve(page, locked, provoked):
    provoked.append(401)
    page.goto(locked.url)
    dialog = page.get_by_role("dialog", name="This server needs an API key")
    enter_key(page, "wrong")
    expect(dialog).to_contain_text("did not accept that key")
    page.keyboard.press("Escape")
    enter_key(page, KEY)

    expect(page.get_by_role("heading", name="Solve your first problem")).to_be_visible()
    button(page, "Solve an example").click()
    expect(status(page)).to_have_text("Optimal")
    page.reload()
    with page.expect_download() as started:
        button(page, "Solution CSV").click()
    assert "large_caps" in started.value.path().read_text()
    expect(region(page, "With curl")).to_contain_text("Bearer $IQP_API_KEY")
    assert KEY not in page.content() + page.url
    expect(region(page, "Values")).to_contain_text("large_caps")

    button(page, "Delete").click()
    button(page.get_by_role("dialog"), "Delete").click()
    expect(page.get_by_role("heading", name="Solve your first problem")).to_be_visible()
    button(page, "Forget key").click()
    expect(dialog).to_be_visible()


def test_summaries_are_for_the_jobs_own_key_alone(locked):
    with client(locked, OTHER_KEY) as owner, client(locked, KEY) as stranger:
        job, own = (
            submit(owner, example("toy.json"))["id"],
            submit(stranger, example("toy.json"))["id"],
        )
        members = {"problems": [TOY, example("infeasible.json")]}
        batch = ended(owner, submit_batch(owner, members), "batches")["id"]
        paths = [f"jobs/{job}/{name}" for name in ("answer", "problem", "table", "formats")]
        infeasible = submit(owner, example("infeasible.json"))["id"]
        paths += [f"jobs/{job}/trace", f"jobs/{infeasible}/conflict"]
        paths += [f"jobs/{job}/changes?since={job}", f"batches/{batch}/members/0"]
        paths += [f"batches/{batch}/members/1/conflict"]
        with client(locked, "wrong") as nobody:
            for path in paths:
                answers = [each.get(f"/v1/dashboard/{path}") for each in (owner, stranger, nobody)]
                assert [answer.status_code for answer in answers] == [200, 404, 401], path
        assert stranger.get(f"/v1/dashboard/jobs/{own}/changes?since={job}").status_code == 404
        stranger.delete(f"/v1/jobs/{own}")
        assert not [
            path for path in owner.get("/openapi.json").json()["paths"] if "dashboard" in path
        ]


def test_an_outage_is_announced_and_a_watched_job_is_picked_up_again(page, locked, provoked):
    provoked.extend([401, 503, "net::ERR_"])
    with client(locked, KEY) as api:
        job = open_job(page, api, slow_job(), wait=False)
        enter_key(page, KEY)
        drawn(page, "Convergence", lambda lines: lines["μ"]["x"])
        banner = page.locator("#outage")

        locked.stop()
        expect(banner).to_contain_text("The server cannot be reached")
        button(page, "Cancel").click()
        expect(page.locator("#toasts")).to_contain_text("cannot be reached")
        button(page, "Dismiss").click()
        expect(page.locator("#toasts")).to_be_empty()

        locked.start()
        expect(banner).to_be_hidden()
        path = f"/v1/jobs/{job['id']}"
        until(lambda: (now := api.get(path).json())["state"] == "running" and now["trace"])
        button(page, "Cancel").click()
        expect(status(page)).to_have_text("Cancelled")
        # The solve began anew, and no row of the first attempt may be left on the page.
        trace = api.get(path).json()["trace"]
        radio(page, "Seconds").check()
        ends = [trace[0]["seconds"], trace[-1]["seconds"]]
        drawn(page, "Convergence", lambda lines: [lines["μ"]["x"][at] for at in (0, -1)] == ends)
