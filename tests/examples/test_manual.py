"""The Python snippets of the manual run, each page's in order and in one namespace.

To check another page, add it to PAGES. A `print` with a comment on its line must print that.
"""

import re

import pytest

from tests.shared import ROOT

PAGES = [
    "README.md",
    "client/README.md",
    "docs/client.md",
    "docs/coming-from.md",
    "docs/cones.md",
    "docs/cvxpy.md",
    "docs/relax.md",
    "docs/solver.md",
    "docs/tutorial.md",
    "docs/verdicts.md",
    "solver/README.md",
]

ADDRESS = "http://127.0.0.1:8000"


@pytest.mark.parametrize("page", PAGES)
def test_the_pages_code_runs(page, request, monkeypatch, capsys):
    snippets = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    assert snippets
    monkeypatch.chdir(ROOT)
    names = {}
    for code in snippets:
        if ADDRESS in code:
            code = code.replace(ADDRESS, request.getfixturevalue("server").url)
        exec(compile(code, page, "exec"), names)
        printed = capsys.readouterr().out.splitlines()
        for promised in re.findall(r"^print\(.*\)  # (.*)", code, re.MULTILINE):
            assert promised in printed
    if "result" in names:
        assert names["result"].status == "optimal"


def anchors(page):
    text = re.sub(r"(?s)```.*?```", "", page.read_text())
    headings = re.findall(r"(?m)^#+ (.*)", text)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_to_a_file_and_a_heading():
    pages = [ROOT / "README.md", *ROOT.glob("*/*.md")]
    broken = []
    for page in (page for page in pages if not page.parent.name.startswith(".")):
        for path, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {path}#{anchor}")
    assert not broken
