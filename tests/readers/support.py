"""What the readers' tests share."""

import io
import zipfile
from pathlib import Path

import clarabel
import numpy as np
import pytest
import scipy.sparse as sp

from benchmarks.solvers import clarabel_cones
from solver import InputError
from solver.readers import Limits
from solver.readers.submission import read_bytes

CASES = Path(__file__).parent / "cases"
TINY = (CASES / "quadobj_lower.qps").read_text()


def read(content, **limits):
    data = content.encode() if isinstance(content, str) else content
    return read_bytes(data, "", None, Limits(**limits)).problem


def refusal(content, **limits):
    with pytest.raises(InputError) as caught:
        read(content, **limits)
    assert len(str(caught.value)) < 600
    return str(caught.value)


def warned(problem, *words):
    return len(problem.warnings) == 1 and all(word in problem.warnings[0] for word in words)


def assert_same(ours, theirs, *, names=True):
    for key in ("Q", "A", "C"):
        mine, other = getattr(ours, key), getattr(theirs, key)
        assert mine.shape == other.shape and (mine != other).nnz == 0, key
    for key in ("q", "l", "u", "d", "lb", "ub", "constant", "maximize"):
        assert np.array_equal(getattr(ours, key), getattr(theirs, key)), key
    assert_same_cones(ours, theirs, names=names)
    np.testing.assert_equal(ours.relax_weights, theirs.relax_weights)
    if names:
        assert ours.variable_names == theirs.variable_names
        assert (ours.row_names or None) == (theirs.row_names or None)


def assert_same_cones(ours, theirs, *, names=True):
    assert (ours.cones is None) == (theirs.cones is None)
    if mine := ours.cones:
        other = theirs.cones
        assert mine.M.shape == other.M.shape and (mine.M != other.M).nnz == 0
        assert np.array_equal(mine.b, other.b) and np.array_equal(mine.sizes, other.sizes)
        assert not names or mine.names == other.names
        assert mine.kinds == other.kinds and np.array_equal(mine.powers, other.powers)
    for mine, other in zip(ours.quadratic_rows or (), theirs.quadratic_rows or (), strict=True):
        assert (mine.Q != other.Q).nnz == 0
        assert np.array_equal(mine.q, other.q) and mine.u == other.u
        assert not names or mine.name == other.name


def optimum(problem):
    """The optimal value by Clarabel, so that a reader's test does not lean on our solver."""
    sign = -1 if problem.maximize else 1
    rows = sp.vstack([problem.A, problem.C, sp.eye_array(problem.q.size)]).tocsr()
    sides = np.r_[problem.u, problem.d, problem.ub, -np.r_[problem.l, problem.d, problem.lb]]
    equal = sides[: rows.shape[0]] == -sides[rows.shape[0] :]
    kept = np.isfinite(sides) & ~np.tile(equal, 2)
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    order = np.r_[np.flatnonzero(equal), np.flatnonzero(kept)]
    matrix, sides = sp.vstack([rows, -rows]).tocsr()[order], sides[order]
    kinds = [clarabel.ZeroConeT(int(equal.sum())), clarabel.NonnegativeConeT(int(kept.sum()))]
    assert not problem.quadratic_rows
    if cones := problem.cones:
        matrix, sides = sp.vstack([matrix, -cones.M]), np.r_[sides, cones.b]
        kinds += clarabel_cones(cones)
    solution = clarabel.DefaultSolver(
        sp.csc_matrix(sp.triu(sign * problem.Q)),
        sign * problem.q,
        sp.csc_matrix(matrix),
        sides,
        kinds,
        settings,
    ).solve()
    assert str(solution.status) == "Solved"
    return sign * solution.obj_val + problem.constant


def zipped(files, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def savez(save=np.savez, **arrays):
    buffer = io.BytesIO()
    save(buffer, **arrays)
    return buffer.getvalue()
