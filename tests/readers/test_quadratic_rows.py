"""Quadratic rows in QPS and LP files, and MOSEK's cones."""

import random
import time

import numpy as np
import pytest

from solver import InputError, Problem
from solver.readers.lp import blocks
from solver.readers.writers import dump_problem
from tests.readers.support import CASES, assert_same, read, refusal

QPS, LP = ((CASES / f"curved.{suffix}").read_text() for suffix in ("qps", "lp"))
HALF = np.sqrt(0.5)
MODEL = Problem(
    np.diag([0, 0, 2]),
    [-8, -6, 0],
    **{"A": [[1, 1, 0]], "u": 3, "lb": 0, "row_names": ["CAP"], "variable_names": list("XYT")},
    quadratic_rows=[
        {"Q": [[6, 1, 0], [1, 2, 0], [0, 0, 0]], "q": [0, 0, 5], "u": 40, "name": "BALL"},
        {"Q": [[4, 1, 0], [1, 2, 0], [0, 0, 0]], "q": [0, 0, -1], "u": 2, "name": "BOWL"},
    ],
)
CONES = {
    "M": [[0, 0, 1], [1, 0, 0], [HALF, 0, HALF], [-HALF, 0, HALF], [0, 1, 0]],
    "sizes": [2, 3],
    "names": ["TILT", "TURN"],
}


def qps(tail, kind="L"):
    return f"NAME\nROWS\n N COST\n {kind} R\n L S\nCOLUMNS\n X COST 1\n Y R 1\n{tail}ENDATA\n"


def lp(rows):
    return f"Minimize\n x + y\nSubject To\n{rows}\nEnd\n"


def dumped(problem):
    return b"".join(dump_problem(problem, "qps"))


def test_each_section_has_its_own_factor_and_triangles():
    assert_same(read(QPS), MODEL.replace(cones=CONES))
    assert_same(read(LP), MODEL)
    assert read(QPS).warnings == read(LP).warnings == []


def test_names_with_spaces_and_sections_after_endata():
    spaced = read(QPS.replace("BALL", "B LL").replace("TILT", "T LT"))
    assert (spaced.quadratic_rows.names[0], spaced.cones.names[0]) == ("B LL", "T LT")
    assert_same(spaced, read(QPS), names=False)
    assert_same(read(QPS.replace("QCMATRIX", "ENDATA\nQCMATRIX")), read(QPS))


def test_a_row_without_a_limit_or_without_terms_may_stay_linear():
    for text in qps("RHS\n B R 1e30\nQCMATRIX R\n X X 1\n"), qps("QCMATRIX R\n X X 0\n", "E"):
        assert read(text).quadratic_rows is None and read(text).row_names == ["R", "S"]


def test_rows_without_labels_are_called_by_their_places():
    problem = read(lp("[ x^2 ] <= 1\nx >= 0\nc: y >= 0"))
    assert (problem.row_names, problem.quadratic_rows.names) == (["A[0]", "c"], None)


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (qps("QCMATRIX R\n X X 1\n", "E"), 9, "'R' is a quadratic equality"),
        (qps("RANGES\n B R 1\nQSECTION R\n X X 1\n"), 11, "'R' is a quadratic range"),
        (qps("QCMATRIX R\n X Y 1\n"), 10, "both triangles"),
        (qps("QCMATRIX R\n X Y 1\nQCMATRIX S\n Y X 1\n"), 10, "'X' and 'Y' is 1"),
        (qps("QCMATRIX R\n X X 1\nQCMATRIX S\n Y Y 1\n Y Y 1\n"), 13, "first on line 12"),
        (qps("QCMATRIX R\n X X 1\nQSECTION R\n Y Y 1\n"), 11, "has a Q already"),
        (qps("QCMATRIX R\n X X 1\nQCMATRIX S\n" + 14 * " " + "X 1\n"), 12, "none above"),
        (qps("QCMATRIX COST\n X X 1\n"), 9, "must name a constraint"),
        (qps("QCMATRIX\n X X 1\n"), 9, "must name a constraint"),
        (qps("QCMATRIX R\n X X 1\n", "N"), 9, "neither"),
        ("QCMATRIX R\n X X 1\n" + qps(""), 1, "out of place"),
        (qps("CSECTION K 0 PEXP\n X\n"), 9, "exponential cone, which is read only from CBF"),
        (qps("CSECTION K 0.3 PPOW\n X\n"), 9, "power"),
        (qps("CSECTION\n X\n"), 9, "QUAD or RQUAD"),
        (qps("CSECTION K 0 RQUAD\n X\n"), 9, "too small"),
        (qps("CSECTION K 0 QUAD\n X\n Z\n"), 11, "'Z' is not in COLUMNS"),
        (lp("x >= 0\n1 <= [ x^2 ] <= 2"), 5, "this row is a quadratic range"),
        (lp("[ x^2 ] / 4 <= 2"), 4, "only 2"),
        (lp("[ x^3 ] <= 2"), 4, "exponent"),
        (lp("2 [ x^2 ] <= 2"), 4, "found '['"),
        (lp("x >= [ y^2 ]"), 4, "one number on the right"),
        (lp("x >= 1 - [ y^2 ]\ny <= 2"), 5, "expected"),
        (lp("x >= 1 - [ y^2 ] <= 2"), 4, "goes on after"),
    ],
)
def test_refusal_names_the_line_and_the_cause(text, line, words):
    message = refusal(text)
    assert message.startswith((f"Line {line}:", f"Line {line},")) and words in message


@pytest.mark.parametrize(("text", "rows", "nonzeros"), [(QPS, 8, 20), (LP, 3, 13)])
def test_limits(text, rows, nonzeros):
    assert read(text, max_rows=rows, max_nonzeros=nonzeros).size["nonzeros"] == nonzeros
    assert "max_rows" in refusal(text, max_rows=rows - 1)
    assert "max_nonzeros" in refusal(text, max_nonzeros=nonzeros - 1)


def generated(rng):
    def values(*shape):  # eighths, so that halves and sums are exact
        return rng.integers(-99, 99, shape) / 8 * (rng.random(shape) < 0.6)

    n = rng.integers(1, 5)
    rows = [
        {"Q": (F := values(n, n)) + F.T, "q": values(n), "u": values(1)[0], "name": f"c{k}"}
        for k in range(rng.integers(1, 5))
    ]
    names = [f"x{j}" for j in range(n)]
    return Problem(q=values(n), lb=0, quadratic_rows=rows, variable_names=names)


def written(problem, pick):
    """As QPS and as LP, with each row's direction and section drawn at random."""
    kinds, columns, sides, sections, statements = [], [], [], [], []
    for row in problem.quadratic_rows:
        sign, whole = pick([1, -1]), pick([True, False])
        Q, q, u = sign * row.Q.toarray(), sign * row.q, sign * row.u
        kinds.append(f" {'LG'[sign < 0]} {row.name}")
        columns += [f" x{j} {row.name} {value}" for j, value in enumerate(q)]
        sides.append(f" B {row.name} {u}")
        sections.append(f"{'QCMATRIX' if whole else 'QSECTION'} {row.name}")
        listed = Q / 2 if whole else pick([np.tril, np.triu])(Q)
        sections += [f" x{i} x{j} {listed[i, j]}" for i, j in np.argwhere(listed)]
        inner, scale = pick([1, -1]), pick([1, 2])
        products = (f"{inner * scale * Q[i, j] / 2:+} x{i} * x{j}" for i, j in np.argwhere(Q))
        bracket = f"{'+-'[inner < 0]} [ {' '.join(products)} ]" + " / 2" * (scale == 2)
        terms = [f"{value:+} x{j}" for j, value in enumerate(q)] + ["+ 1"]
        terms.insert(pick(range(len(terms) + 1)), bracket)
        statements.append(
            f"{row.name}: {pick([' ', chr(10)]).join(terms)} {'<>'[sign < 0]}= {u + 1}"
        )
    costs = list(enumerate(problem.q))
    columns[:0] = [f" x{j} COST {value}" for j, value in costs]
    objective = " ".join(f"{value:+} x{j}" for j, value in costs)
    return (
        "\n".join(
            ["ROWS", " N COST", *kinds, "COLUMNS", *columns, "RHS", *sides, *sections, "ENDATA"]
        ),
        "\n".join(["min", objective, "st", *statements, "end"]),
    )


@pytest.mark.parametrize("tokens", [17, 2**15], ids=["many blocks", "one block"])
def test_rows_read_back_the_same_in_any_dialect(tokens, monkeypatch):
    monkeypatch.setattr(blocks, "_BLOCK_TOKENS", tokens)
    for seed in range(tokens, tokens + 60):
        problem = generated(np.random.default_rng(seed))
        for text in *written(problem, random.Random(seed).choice), dumped(problem):
            assert_same(read(text), problem)


def test_qps_is_written_for_cones_of_plain_variables_and_refused_for_others():
    plain = {"M": np.eye(3)[[2, 0, 1, 2, 1]], "sizes": [3, 2], "names": ["a", "b"]}
    assert_same(read(dumped(MODEL.replace(cones=plain))), MODEL.replace(cones=plain))
    for cones, name in (CONES, "TURN"), (plain | {"b": [0, 0, 1, 0, 0]}, "a"):
        with pytest.raises(InputError, match=f"'{name}' has others"):
            dump_problem(MODEL.replace(cones=cones), "qps")


def test_many_rows_cost_only_their_entries():
    at = range(30_000)
    mps = ["ROWS", " N C", *(f" L r{k}" for k in at), "COLUMNS", *(f" x{k} C 1" for k in at)]
    mps += [*(f"QCMATRIX r{k}\n x{k} x{k} {k + 1}" for k in at), "ENDATA"]
    rows = ["min", "x0", "st", *(f"[ {k + 1} x{k}^2 ] <= 0" for k in at), "end"]
    read(QPS), read(LP)  # which may compile
    began = time.process_time()
    for lines in mps, rows:
        values = read("\n".join(lines)).quadratic_rows.values(np.ones(len(at)))
        assert np.array_equal(values, np.array(at) + 1)
    assert time.process_time() - began < 5
