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
