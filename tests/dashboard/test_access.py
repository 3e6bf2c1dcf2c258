"""A server that needs a key, and one that goes away."""

import pytest
from playwright.sync_api import expect

from tests.dashboard.actions import button, region, rows, status
from tests.stack import serve

KEY = "dashboard-test-key-0123456789"


@pytest.fixture(scope="module")
def locked(browser, tmp_path_factory):
    with serve(tmp_path_factory.mktemp("locked"), workers=1, IQP_API_KEYS=KEY) as stack:
        yield stack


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

    button(page, "Delete").click()
    button(page.get_by_role("dialog"), "Delete").click()
    expect(page.get_by_role("heading", name="Solve your first problem")).to_be_visible()
    button(page, "Forget key").click()
    expect(dialog).to_be_visible()


def test_an_outage_is_announced_and_outlived(page, locked, provoked):
    provoked.extend([401, 503, "net::ERR_"])
    page.goto(locked.url)
    enter_key(page, KEY)
    page.get_by_role("radio", name="Example").check()
    page.get_by_role("radio", name="toy.json").check()
    banner = page.locator("#outage")

    locked.stop()
    expect(banner).to_contain_text("The server cannot be reached")
    button(page, "Solve").click()
    expect(region(page, "New solve").get_by_role("alert")).to_contain_text("cannot be reached")

    locked.start()
    expect(banner).to_be_hidden()
    button(page, "Solve").click()
    expect(status(page)).to_have_text("Optimal")
    page.get_by_role("link", name="Jobs").click()
    expect(rows(page, "Jobs").first).to_contain_text("toy")
