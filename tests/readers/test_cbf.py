"""The rules of the Conic Benchmark Format, one by one."""

import csv
import gzip
import random

import numpy as np
import pytest

from benchmarks.cone_yardstick import outside
from solver import read_problem
from solver.readers import tables
from tests.readers.support import CASES, assert_same, optimum, read, refusal, zipped
from tests.shared import shared_data

INF = np.inf
EVERY_PART = (CASES / "every_part.cbf").read_text()
DOMAINS = ["F", "F", "L+", "L-", "L=", "Q", "QR"]
CURVED = ["EXP", "EXP*", "@0:POW", "@1:POW", "@0:POW*"]
WEIGHTS = "POWCONES\n2 4\n2\n1\n3\n2\n9\n1\nPOW*CONES\n1 2\n2\n2\n3"
HEAD = "VER\n3\nOBJSENSE\nMIN\n"
FREE = HEAD + "VAR\n3 1\nF 3\n"
ROW = FREE + "CON\n1 1\nL+ 1\n"
POWERS = FREE + "POWCONES\n"


def test_exponential_and_power_cones_and_their_duals():
    problem = read((CASES / "curved.cbf").read_text())
    assert problem.cones.kinds == ["exponential", "exponential", "power", "second_order", "power"]
    assert problem.cones.powers.tolist() == [0.25, 0.5]
    assert optimum(problem) == pytest.approx(2 * np.e + 6)


def test_every_part():
    problem = read(EVERY_PART)
    assert optimum(problem) == pytest.approx(5 - 5 - 12.5 - 1)
    assert (problem.l.tolist(), problem.u.tolist()) == ([3, 2, -INF, -INF], [3, INF, -1, INF])
    assert problem.lb.tolist() == [-INF, -INF, -INF, 0, -INF, 0]
    assert problem.ub.tolist() == [INF, INF, INF, INF, 0, 0]
    assert (problem.cones.names, problem.warnings) == (["VAR[0:3]", "CON[1:4]"], [])


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(EVERY_PART.encode()),
        zipped({"model.txt": EVERY_PART}),
        EVERY_PART.replace("\n", "\r\n").encode("utf-16"),
        EVERY_PART.replace("\n", " # note\n\n  ").lower(),
        EVERY_PART.replace(" ", "\t").rstrip(),
        "A title\n" + EVERY_PART,
        EVERY_PART + "INT\n0\nPSDVAR\n0\nPOWCONES\n0 0\n",
    ],
    ids=["gzip", "zip", "utf-16", "comments", "tabs", "title", "empty sections"],
)
def test_other_spellings(content):
    assert_same(read(content), read(EVERY_PART))


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (FREE + "INT\n1\n0\n", 8, "integer"),
        (FREE + "INT\n0\n2\n", 8, "integer"),
        (HEAD + "VAR\n4 1\nEXP 4\n", 7, "three entries"),
        (FREE + "CON\n3 1\n@0:POW 3\n", 10, "not listed"),
        (POWERS + "1 2\n2\n1\n1\nCON\n3 1\n@0:POW* 3\n", 15, "not listed"),
        (POWERS + "1 2\n2\n1\n1\nCON\n4 1\n@0:POW 4\n", 15, "three entries"),
        (POWERS + "1 1\n1\n1\nCON\n3 1\n@0:POW 3\n", 14, "two weights"),
        (POWERS + "1 2\n2\n1e300\n1\nCON\n3 1\n@0:POW 3\n", 15, "too far apart"),
        (POWERS + "1 2\n2\n1\n-1\n", 12, "must be positive"),
        (POWERS + "1 2\n1e300\n1\n1\n", 9, "lists others"),
        (POWERS + "1 2\n1.5\n1\n1\n", 9, "lists others"),
        (POWERS + "1 2\n2\n1 1\n", 11, "takes one number"),
        (POWERS + "99999999999 2\n2\n1\n1\n", 9, "truncated"),
        (FREE + "CON\n3 1\nSVECPSD 3\n", 10, "semidefinite"),
        (FREE + "CON\n3 1\nX 3\n", 10, "unknown domain 'X'"),
        (FREE + "CHANGE\nOBJACOORD\n1\n0 1\n", 8, "one at a time"),
        (FREE + "QCOORD\n0\n", 8, "unknown keyword 'QCOORD'"),
        (FREE + "VAR\n1 1\nF 1\n", 8, "twice"),
        (FREE + "CON\n", 8, "truncated"),
        (FREE.replace("3\nOBJ", "9\nOBJ"), 2, "version"),
        (FREE.replace("MIN", "MAXIMAL"), 4, "MIN or MAX"),
        (FREE.replace("MIN", "MIN\nMAX"), 5, "second line"),
        ("OBJSENSE\nMIN\nVER\n1\n", 1, "before VER"),
        (HEAD + "VAR\n3\nF 3\n", 6, "the number of domains"),
        (HEAD + "VAR\n3 1\nF 2\n", 6, "sum to 2"),
        (HEAD + "VAR\n3 2\nF 2\nQR 1\n", 8, "too small"),
        (FREE + "OBJACOORD\n2\n0 1\n", 9, "truncated"),
        (FREE + "OBJACOORD\n1\n0 1\n\n1 1\n", 12, "one more"),
        (FREE + "OBJACOORD\n1\n3 1\n", 10, "below 3"),
        (FREE + "OBJACOORD\n1\n0.5 1\n", 10, "whole number"),
        (FREE + "OBJACOORD\n1\n0 1,5\n", 10, "comma"),
        (FREE + "OBJBCOORD\nnan\n", 9, "finite number"),
        (FREE + "BCOORD\n1\n0 1\n", 10, "below 0"),
        (ROW + "ACOORD\n1\n0 1\n", 13, "a row, a variable and a value"),
        (ROW + "ACOORD\n1\n0 1 inf\n", 13, "infinite"),
        (ROW + "ACOORD\n3\n0 1 1\n0 2 1\n0 1 1\n", 15, "on line 13 too"),
        (ROW + "BCOORD\n1\n0 -1e30\n", 13, "no value can meet"),
    ],
)
def test_refusal_names_the_line_and_the_cause(text, line, words):
    message = refusal(text)
    assert message.startswith(f"Line {line}: ") and words in message


def test_what_is_required():
    assert "no OBJSENSE" in refusal("VER\n1\nVAR\n1 1\nF 1\n")
    assert "no variables" in refusal(HEAD)


def test_limits():
    sizes = {"max_variables": 6, "max_rows": 10, "max_nonzeros": 10}
    assert read(EVERY_PART, **sizes).size["nonzeros"] == 10
    for limit, size in sizes.items():
        assert limit in refusal(EVERY_PART, **{limit: size - 1})
    assert "max_variables" in refusal(HEAD + f"VAR\n{10**15} 1\nF {10**15}\n")
    assert "max_rows" in refusal(FREE + f"CON\n{10**15} 1\nF {10**15}\n")


def holds(domain, values):
    """What the format's manual says of each domain."""
    first, rest = values[0], values[1:]
    if domain == "EXP":
        return rest[0] > 0 and first >= rest[0] * np.exp(min(rest[1] / rest[0], 99))
    if domain == "EXP*":
        return rest[1] < 0 and np.e * first >= -rest[1] * np.exp(min(rest[0] / rest[1], 99))
    if "POW" in domain:
        alpha = {"@0:POW": 0.25, "@1:POW": 0.9, "@0:POW*": 0.4}[domain]
        shares = np.array([alpha, 1 - alpha])
        bases = values[:2] / shares if "*" in domain else values[:2]
        return min(bases) >= 0 and np.prod(bases**shares) >= abs(values[2])
    if domain == "QR":
        return min(values[:2]) >= 0 and 2 * first * rest[0] >= rest[1:] @ rest[1:]
    linear = {"F": True, "L+": min(values) >= 0, "L-": max(values) <= 0, "L=": not values.any()}
    return linear.get(domain, first >= np.linalg.norm(rest))


def is_feasible(problem, x):
    good = (problem.l <= problem.A @ x).all() and (problem.A @ x <= problem.u).all()
    good = good and (problem.lb <= x).all() and (x <= problem.ub).all()
    if cones := problem.cones:
        return good and outside(cones.M @ x + cones.b, cones).max() <= 0
    return good


@pytest.mark.parametrize("block", [9, 2**18], ids=["many blocks", "one block"])
def test_a_point_is_feasible_exactly_when_the_file_says_so(block, monkeypatch):
    monkeypatch.setattr(tables, "_BLOCK_BYTES", block)
    outcomes = []
    for seed in range(200):
        pick, rng = random.Random(seed), np.random.default_rng(seed)
        var, con = (
            [
                (domain, 3 if domain in CURVED else pick.randint(2, 3))
                for domain in pick.choices(DOMAINS + CURVED, k=count)
            ]
            for count in (pick.randint(1, 2), pick.randint(0, 2))
        )
        n, m = (sum(size for _, size in domains) for domains in (var, con))
        A, b = rng.normal(size=(m, n)) * (rng.random((m, n)) < 0.3), rng.normal(0.7, size=m)
        lines = [HEAD, WEIGHTS]
        for word, count, domains in ("VAR", n, var), ("CON", m, con):
            lines += [word, f"{count} {len(domains)}", *(f"{d} {size}" for d, size in domains)]
        entries = [f"{i} {j} {A[i, j]}" for i, j in rng.permutation(np.argwhere(A))]
        lines += ["ACOORD", f"{len(entries)}", *entries]
        lines += ["BCOORD", f"{m}", *(f"{i} {value}" for i, value in enumerate(b))]
        problem = read(pick.choice(["\n", "\r\n", "\n\n# note\n"]).join(lines))
        cuts = np.cumsum([size for _, size in var + con])
        for x in rng.normal(0.7, size=(20, n)):
            parts = zip(var + con, np.split(np.r_[x, A @ x + b], cuts[:-1]), strict=True)
            outcomes.append(all(holds(domain, part) for (domain, _), part in parts))
            assert is_feasible(problem, x) == outcomes[-1], seed
    assert 200 < sum(outcomes) < len(outcomes) - 200


def test_cblib_files_read_and_the_small_ones_have_their_known_optimum():
    with shared_data("cblib.csv").open() as file:
        known = {row["name"]: row for row in csv.DictReader(file)}
    assert len(known) == 16
    for name, row in known.items():
        problem = read_problem(shared_data("cblib", f"{name}.cbf.gz"))
        assert (problem.name, problem.warnings) == (name, [])
        if name in ("sambal", "chainsing_1000_2", "nql30"):
            assert optimum(problem) == pytest.approx(float(row["clarabel_objective"]), rel=1e-5)
