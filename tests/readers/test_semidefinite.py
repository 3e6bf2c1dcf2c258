"""SDPA's sparse format, and CBF's semidefinite parts."""

import numpy as np
import pytest

from benchmarks.cone_yardstick import unpacked
from solver import solve
from solver.readers.writers import dump_problem
from tests.readers.support import CASES, assert_same, read, refusal

SDPA, CBF = ((CASES / name).read_text() for name in ("blocks.dat-s", "matrices.cbf"))


def test_an_sdpa_file_has_rows_for_its_diagonal_blocks():
    problem = read(SDPA)
    assert (problem.A.toarray().tolist(), problem.l.tolist()) == ([[1, 0], [0, 1]], [3, -5])
    assert (problem.cones.names, problem.cones.kinds) == (["block 1"], ["semidefinite"])
    assert solve(problem).x == pytest.approx([3, 1 / 3], abs=1e-6)


def test_a_cbf_file_has_matrix_variables_after_its_scalar_ones():
    problem = read(CBF)
    assert problem.cones.names == ["PSDVAR[0]", "PSDCON[0]"]
    result = solve(problem)
    assert [result.objective, *result.x] == pytest.approx([4, 3, 0.5, -0.5, 0.5], abs=1e-6)


def test_a_cbf_file_may_have_only_matrix_variables():
    text = "VER\n3\nOBJSENSE\nMAX\nPSDVAR\n1\n2\nCON\n3 1\nQ 3\nOBJFCOORD\n1\n0 1 0 1\n"
    text += "FCOORD\n2\n1 0 0 0 1\n2 0 1 1 1\nBCOORD\n1\n0 1\n"
    assert solve(read(text)).objective == pytest.approx(2**0.5)


@pytest.mark.parametrize("seed", range(20))
def test_both_formats_read_back_the_matrices_that_were_written(seed):
    rng = np.random.default_rng(seed)
    n, orders = rng.integers(1, 5), rng.integers(1, 6, rng.integers(1, 4))
    blocks = [np.triu(rng.integers(-2, 3, (n + 1, k, k)) + 5 * np.eye(k)) for k in orders]
    entries = [
        (f, b, *rng.permutation([i, j]), block[f, i, j])
        for b, block in enumerate(blocks)
        for f, i, j in rng.permutation(np.argwhere(block))
    ]
    sdpa = f"{n}\n{orders.size}\n{' '.join(map(str, orders))}\n{'1 ' * n}\n"
    sdpa += "".join(f"{f} {b + 1} {i + 1} {j + 1} {v}\n" for f, b, i, j, v in entries)
    cbf = f"VER\n3\nOBJSENSE\nMIN\nVAR\n{n} 1\nF {n}\nPSDCON\n{orders.size}\n"
    cbf += "".join(f"{k}\n" for k in orders)
    for word, lines in (
        ("HCOORD", [f"{b} {f - 1} {i} {j} {v}\n" for f, b, i, j, v in entries if f]),
        ("DCOORD", [f"{b} {i} {j} {-v}\n" for f, b, i, j, v in entries if not f]),
    ):
        cbf += f"{word}\n{len(lines)}\n{''.join(lines)}"
    x = rng.normal(size=n)
    for problem in read(sdpa), read(cbf):
        cones = problem.cones
        found = np.split(cones.M @ x + cones.b, cones.starts[1:-1])
        for rows, block in zip(found, blocks, strict=True):
            assert np.triu(unpacked(rows)) == pytest.approx(np.tensordot([-1, *x], block, 1))
        for form in "json", "npz":
            assert_same(read(b"".join(dump_problem(problem, form))), problem)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (SDPA + "1 1 1 3 1\n", "Line 13: this entry is outside its matrix"),
        (SDPA + "0 1 2 1 7\n", "Line 13: duplicate entry: line 6"),
        (SDPA + "1 2 1 2 1\n", "Line 13: this block is diagonal"),
        (SDPA + "3 1 1 1 1\n", "Line 13: '3' is out of range"),
        (SDPA + "1 0 1 1 1\n", "Line 13: a block's number"),
        (SDPA + "1 1 1\n", "Line 13: found '1 1 1'"),
        (SDPA.replace("1, 4", "1"), "expected the costs of 2 variables"),
        (SDPA.replace("{2,", "{0,"), "Line 4: a block's size"),
        ("1\n1\n2\n1\n", "truncated"),
        (CBF.replace("0 1 0 3", "0 2 0 3"), "outside its matrix"),
        (CBF.replace("0 1 0 3", "1 1 0 3"), "a matrix's index"),
        (CBF.replace("PSDVAR\n1\n2", "PSDVAR\n1\n0"), "order 0"),
    ],
)
def test_a_wrong_file_is_refused_with_its_cause(text, words):
    assert words in refusal(text)


@pytest.mark.parametrize("order", [5000, 10**9, 10**30])
def test_a_tiny_file_that_declares_a_huge_order_is_refused(order):
    texts = [CBF.replace(f"{word}\n1\n2", f"{word}\n1\n{order}") for word in ("PSDVAR", "PSDCON")]
    for text in *texts, SDPA.replace("{2,", f"{{{order},"):
        assert "max_rows" in refusal(text)


def test_entries_count_towards_the_limit_of_nonzeros():
    for text in SDPA, CBF:
        assert "max_nonzeros" in refusal(text, max_nonzeros=4)
