"""Cones and quadratic rows in JSON and .npz, and in starting points."""

import base64
import io
import json
import time

import numpy as np
import pytest
import scipy.sparse as sp

from solver import InputError, Problem
from solver.model.start import WarmStart
from solver.readers import Limits
from solver.readers.npz import dump_npz, dump_start, load_npz, load_start
from solver.readers.submission import read_bytes
from solver.readers.writers import dump_problem

from .support import assert_same, read, refusal, savez

M = [[0.0, 0.0], [1.0, 0.0], [3.0, 2.0]]
Q = [[2.0, 1.0], [1.0, 4.0]]
CONES = {"M": M, "b": [1, 0, 0], "sizes": [3], "names": ["ball"]}
ROW = {"Q": Q, "q": [0, 5], "u": 7, "name": "risk"}
MODEL = Problem(q=[1, 1], cones=CONES, quadratic_rows=[ROW])
ARRAYS = {f"cones_{key}": value for key, value in CONES.items()} | {
    "q": [1, 1],
    "quadratic_rows_Q": Q,
    "quadratic_rows_q": [[0, 5]],
    "quadratic_rows_u": [7],
    "quadratic_rows_names": ["risk"],
}


def text(cones=(), row=(), **others):
    given = {"q": [1, 1], "cones": CONES | dict(cones), "quadratic_rows": [ROW | dict(row)]}
    return json.dumps(given | others)


def triplets(matrix):
    found = sp.coo_array(np.array(matrix))
    parts = {part: getattr(found, part).tolist() for part in ("row", "col", "data")}
    return {"shape": found.shape, **parts}


def packed(matrix):
    array = np.array(matrix, "<f8")
    return {"shape": array.shape, "base64": base64.b64encode(array.tobytes()).decode()}


def random_problem(seed):
    rng = np.random.default_rng(seed)
    n, sizes = rng.integers(1, 7), rng.integers(1, 5, rng.integers(0, 4))

    def sparse(*shape):
        return rng.normal(size=shape) * (rng.random(shape) < 0.5)

    cones = {"M": sparse(sizes.sum(), n), "b": sparse(sizes.sum()), "sizes": sizes}
    if seed % 2:
        cones["names"] = [f"cône {k}" for k in range(sizes.size)]
    rows = [
        {"Q": (F := sparse(n, n)) + F.T, "q": sparse(n), "u": rng.normal(), "name": name}
        for name in rng.choice(["", "a", 'b"'], rng.integers(0, 4))
    ]
    return Problem(q=sparse(n), cones=cones, quadratic_rows=rows, maximize=seed % 3 == 0)


@pytest.mark.parametrize("form", [list, triplets, packed])
def test_json_takes_every_matrix_form(form):
    assert_same(read(text({"M": form(M)}, {"Q": form(Q), "q": form([[0, 5]])})), MODEL)


@pytest.mark.parametrize(
    "content",
    [
        text({"sizes": 3, "names": "ball", "b": [[1], [0], [0]]}, quadratic_rows=ROW),
        text(row={"u": [7], "name": ["risk"]}),
        text(row={"Q": [2, 1, 1, 4]}),
    ],
    ids=["matlab", "r", "julia"],
)
def test_json_dialects(content):
    assert_same(read(content), MODEL)


@pytest.mark.parametrize("nothing", [None, [], {}])
def test_json_empty_is_left_out(nothing):
    problem = read(json.dumps({"q": [1], "cones": nothing, "quadratic_rows": nothing}))
    assert problem.cones is None and problem.quadratic_rows is None


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (text({"sizes": [2]}), "sum to 2"),
        (text({"sizes": None}), "cones needs sizes"),
        (text({"sizes": [True, 2]}), "cones.sizes[0] is true"),
        (text({"type": "exp"}), "cones.kinds"),
        (text({"kinds": ["copositive"]}), "the kinds that can be solved"),
        (text({"kinds": [True]}), "cones.kinds[0] must be a string"),
        (text({"kinds": ["power"]}), "cones needs powers"),
        (text({"kinds": "power", "powers": ["0.5"]}), "without quotes"),
        (text({"powers": [0.5]}), "one per power cone"),
        (savez(**ARRAYS | {"cones_kinds": [1]}), "the kinds that can be solved"),
        (text({"b": [1, None, 0]}), "cones.b[1] is null"),
        (text({"M": np.transpose(M).tolist()}), "transposed"),
        (text(row={"l": 0}), "only an upper limit"),
        (text(row={"u": None}), "quadratic_rows[0] needs u"),
        (text(row={"u": float("inf")}), "quadratic_rows[0].u is infinite"),
        (text(row={"Q": [[1, float("nan")], [0, 1]]}), "quadratic_rows[0].Q[0][1] is NaN"),
        (text(row={"Q": [[2, 1], [0, 4]]}), "one triangle"),
        (text(row={"Q": [[2, 1]]}), "has 1 rows but needs 2"),
        (text(row={"q": [1, 2, 3]}), "quadratic_rows[0].q has 3 entries"),
        (text(row={"q": triplets(Q)}), "has 2 rows but needs 1"),
        (text(quadratic_rows="Q"), "must be a list"),
        (savez(**ARRAYS | {"quadratic_rows_u": [7, 8]}), "needs [4, 2]"),
        (savez(**ARRAYS | {"quadratic_rows_Q": np.triu(Q)}), "one triangle"),
        (savez(**ARRAYS | {"quadratic_rows_names": ["a", "b"]}), "one per quadratic row"),
        (savez(q=[1], quadratic_rows_Q=[[1]]), "quadratic_rows_u is missing"),
        (savez(q=[1], quadratic_rows_u=[1]), "quadratic_rows_Q is missing"),
        (savez(q=[1], cones_sizes=[1]), "cones needs M"),
        (savez(q=[1], cones=[1]), "cones_M"),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_refusals(content, words):
    assert words in refusal(content)


def test_asymmetry_is_reported_by_the_users_indices():
    row = {"Q": {"shape": [9, 9], "row": [7, 4], "col": [4, 7], "data": [1, 2]}, "u": 1}
    assert "Q[7][4] is 1" in refusal(json.dumps({"q": [0] * 9, "quadratic_rows": [row]}))


def test_rounded_triangles_are_averaged_as_in_the_library():
    row = {"Q": [[2, 1.0001], [1, 4]], "u": 1}
    ours = read(json.dumps({"q": [1, 1], "quadratic_rows": [row]}))
    theirs = Problem(q=[1, 1], quadratic_rows=[row])
    assert_same(ours, theirs)
    assert ours.warnings == theirs.warnings != []


@pytest.mark.parametrize("content", [text(), savez(**ARRAYS)], ids=["json", "npz"])
def test_limits_count_cones_and_quadratic_rows(content):
    assert_same(read(content, max_rows=4, max_nonzeros=8), MODEL)
    assert "max_rows" in refusal(content, max_rows=3)
    assert "max_nonzeros" in refusal(content, max_nonzeros=7)


def test_npz_takes_a_block_for_each_row():
    problem = read(savez(q=[1, 1], quadratic_rows_Q=[Q, np.eye(2)], quadratic_rows_u=[1, 2]))
    rows = [{"Q": Q, "u": 1}, {"Q": np.eye(2), "u": 2}]
    assert_same(problem, Problem(q=[1, 1], quadratic_rows=rows))


@pytest.mark.parametrize("seed", range(40))
def test_round_trips(seed):
    problem = random_problem(seed)
    assert_same(load_npz(dump_npz(problem)), problem)
    for format in ("json", "npz"):
        assert_same(read(b"".join(dump_problem(problem, format))), problem)


def test_only_an_archive_with_cones_has_the_new_version():
    problems = Problem(q=[1]), MODEL.replace(cones=None), MODEL.replace(quadratic_rows=None)
    assert [np.load(io.BytesIO(dump_npz(p)))["version"] for p in problems] == [1, 2, 2]


def test_many_rows_cost_only_their_entries():
    n = 20_000
    at = np.arange(n)
    stacked = {"shape": [n * n, n], "row": at * n + at, "col": at, "data": at + 1.0}
    arrays = {f"quadratic_rows_Q_{part}": value for part, value in stacked.items()}
    began = time.process_time()
    problem = read(savez(q=np.ones(n), quadratic_rows_u=np.ones(n), **arrays))
    for format in ("json", "npz"):
        content = b"".join(dump_problem(problem, format))
        assert len(content) < 150 * n
        assert np.array_equal(read(content).quadratic_rows.values(np.ones(n)), (at + 1) / 2)
    assert time.process_time() - began < 20


def test_a_start_keeps_the_duals_of_cones():
    start = {"x": [1, 2], "y_cones": [3, 0, 1], "y_quadratic": -2}
    given = read_bytes(text(warm_start=start).encode(), "", None, Limits()).warm_start
    kept = load_start(dump_start(given))
    assert kept.y_cones.tolist() == [3, 0, 1] and kept.y_quadratic.tolist() == [-2]


def test_a_start_of_commit_c4ffbb9_opens():
    start = load_start(savez(x=[1.0, 2.0], y=np.zeros(0), y_eq=np.zeros(0), z=[0.0, 3.0]))
    assert WarmStart.fit(start, Problem(q=[1, 1])).z.tolist() == [0, 3]


@pytest.mark.parametrize("kinds", [{"kinds": "exponential"}, {"kinds": ["power"], "powers": 0.3}])
def test_a_cones_kind_is_never_dropped(kinds):
    problem = read(text(kinds))
    assert problem.cones.kinds in (["exponential"], ["power"])
    for format in ("json", "npz"):
        assert_same(read(b"".join(dump_problem(problem, format))), problem)
    assert np.load(io.BytesIO(dump_npz(problem)))["version"] == 4
    arrays = {f"cones_{key}": value for key, value in kinds.items()}
    assert read(savez(**ARRAYS | arrays)).cones.kinds == problem.cones.kinds
    plain = read(json.dumps({"q": [0] * 3, "cones": {"M": np.eye(3).tolist(), "sizes": 3} | kinds}))
    with pytest.raises(InputError, match="QPS holds only second-order cones"):
        dump_problem(plain, "qps")
