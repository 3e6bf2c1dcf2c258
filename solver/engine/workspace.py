"""The memory of one problem's solves, and what hands its data to compiled code."""

import math
from collections.abc import Iterable
from functools import lru_cache
from operator import itemgetter

import numpy as np
import scipy.sparse as sp

from ..cones.tolerances import Quadratics
from ..iteration.run import Run, lay_out
from ..iteration.trace import EVENTS, FIGURES, ROW_WORDS
from ..linalg.capacity import fits, free_bytes
from ..linalg.symmetric import order_of
from ..lowering.kinds import SEMIDEFINITE
from ..lowering.lowered import Lowered
from ..matrix.stacked import Answer, Source, Stacked
from ..model import arrays
from ..model.arrays import Stored
from ..model.problem import MATRICES, Problem, Snapshot
from ..model.settings import Settings, is_experiment
from ..native.memory import Memory
from ..native.records import address
from ..prepare.form import to_user
from ..prepare.substitution import CONE_ROWS
from . import blocks
from .outcome import Outcome, Terms

DENSE_SHARE = 0.4
"""With this share of its entries nonzero, a problem is stored and factorized as a dense one.

A quadratic row's Q counts beside its factor, since it is as much a part of the Newton matrix.
"""

TINY_WORK = 60_000
"""So is one whose dense factorization takes this few products: ordering it would cost more."""

USED_SHARE = 0.5
"""About so much of a solve's memory is ever written. The rest is for rare refinement steps."""

CACHE_LINE = 64

_DENSE_PRECISIONS = ("auto", "float64")
_MATRICES = itemgetter(*MATRICES)


class Workspace:
    """Owns everything that `run` points to. One caller at a time may use it."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self.run = Run.from_buffer_copy(_configured(settings))
        self.trace, self.best, self.system = self.run.trace, self.run.best, self.run.system
        self.backend = self.system.kkt.backend
        self._may_be_dense = (
            settings.backend != "minres" and settings.precision in _DENSE_PRECISIONS
        )
        self._factorizing = "reuse" if settings.backend == "reuse" else "direct"
        self.n, self.rows, self.dense = 0, 0, False
        self.as_written: Lowered | None = None
        self.lowered: Lowered | None = None
        """The same cones, with the boosts of the attempt that is being made."""
        self.cone_limits: tuple[tuple[np.ndarray, ...], ...] = ((), ())
        """What the cones' rows add to the lower limits, and to the upper."""
        self.has_solution = False
        """Whether the best point is a solution, of this problem or of an earlier one."""
        self.revision = 0
        """Counts the changes of anything but the vectors' values."""
        self.take(problem._snapshot(), new_matrices=True)

    def take(self, problem: Snapshot, new_matrices: bool = False) -> None:
        """Without `new_matrices`, it must have the last one's matrices and sense."""
        if new_matrices or (self.lowered and not self.lowered.suits(problem)):
            self._take_matrices(problem)
        self.problem, given, d = problem, self.run.given, problem.d
        self.revision += 1
        lo, hi = self.cone_limits
        self.vectors = np.concatenate(
            (problem.q, problem.lb, problem.l, d, *lo, problem.ub, problem.u, d, *hi),
            dtype=np.float64,
        )
        given.vectors, given.constant = address(self.vectors), problem.constant
        n, size, m, p = self.n, self.n + self.rows, problem.l.size, d.size
        self.places = _places(n, m, size)
        names = problem.variable_names, problem.row_names, problem.warnings
        self.terms = Terms(n, m, p, size, given.sense, problem.constant, *names, self._factorizing)

    def take_vectors(self, problem: Snapshot, keys: Iterable[str]) -> None:
        """The problem differs from the last in these vectors' values alone."""
        if self.lowered and not self.lowered.suits(problem):
            return self.take(problem)
        self.problem, checked = problem, problem._checked
        for key in keys:
            for place in self.places[key]:
                self.vectors[place : place + checked[key].size] = checked[key]

    def outcome(self, events: tuple[str, ...] = EVENTS) -> Outcome:
        """A copy of what was last packed, with the trace."""
        count = self._packed + ROW_WORDS * self.trace.rows
        return Outcome(self._outcome[:count].copy(), self.terms, events)

    def _take_matrices(self, problem: Snapshot) -> None:
        """If they fit in the memory, it is kept with what it holds."""
        run, n = self.run, problem.q.size
        given, (Q, A, C) = run.given, _MATRICES(problem._checked)
        cone_rows = given.M.rows, given.packed_rows, given.largest_order
        cone_entries = self._take_cones(problem)
        rows = A.shape[0] + C.shape[0] + given.M.rows
        entries = n * (n + 2 * rows)
        may_be_dense = self._may_be_dense and not given.packed_rows
        dense = may_be_dense and n * n * (rows + n / 3) <= TINY_WORK
        if not dense:
            nonzeros = _count(Q) + 2 * (_count(A) + _count(C) + cone_entries)
            squares = problem.quadratic_rows.data.size if problem.quadratic_rows else 0
            dense = may_be_dense and nonzeros + squares >= DENSE_SHARE * entries
            entries = entries if dense else nonzeros * (CONE_ROWS if self.lowered else 1)
        self._kept = (
            _point(given.Q, Q, dense),
            _point(given.A, A, dense),
            _point(given.C, C, dense),
        )
        self._kept_cones = self.lowered and _point(given.M, self.lowered.M, dense)
        given.sense, run.new_matrices = -1.0 if problem.maximize else 1.0, True
        is_roomy = (n, rows, dense) == (self.n, self.rows, self.dense) and entries <= given.entries
        if not is_roomy or cone_rows != (given.M.rows, given.packed_rows, given.largest_order):
            self.n, self.rows, self.dense = n, rows, dense
            given.n, given.entries, given.dense = n, entries, dense
            self._lay_out()

    def _take_cones(self, problem: Problem) -> int:
        """All but their matrix, whose entries are counted."""
        given, judge = self.run.given, self.run.judge
        if not (problem.cones or problem.quadratic_rows):
            if self.lowered:
                given.M.rows = given.partition.count = judge.quadratics.count = 0
                given.packed_rows = given.largest_order = 0
            self.lowered, self.as_written, self.cone_limits = None, None, ((), ())
            return 0
        self.as_written = Lowered(problem)
        self._point_at_cones(self.as_written)
        given.packed_rows = given.largest_order = 0
        if problem.cones and problem.cones.has_semidefinite:
            sizes = self.as_written.layout.sizes[self.as_written.kinds == SEMIDEFINITE]
            given.packed_rows, given.largest_order = sizes.sum(), order_of(sizes.max(initial=0))
        return self.as_written.M.data.size + self.as_written.spare_entries

    def _point_at_cones(self, lowered: Lowered) -> None:
        given, self.lowered = self.run.given, lowered
        self.run.as_written = lowered is self.as_written
        self.cone_limits = (-lowered.b,), (np.full(lowered.b.size, np.inf),)
        given.partition.count, given.partition.start = (
            lowered.starts.size - 1,
            address(lowered.starts),
        )
        given.partition.kind, given.M.rows = address(lowered.kinds), lowered.b.size
        given.partition.power = address(lowered.powers)
        self._quadratics = _point_at_rows(self.run.judge.quadratics, lowered)

    def boost_cones(self, lowered: Lowered) -> None:
        """Take the same cones under other boosts, and carry the best point's duals over to them.

        A boost at most doubles the cones' entries, which the memory allows for.
        """
        self._carry(self.best.answer, lowered)
        self._point_at_cones(lowered)
        self._kept_cones = _point(self.run.given.M, lowered.M, self.dense)
        self.take(self.problem)
        self.revision -= 1
        self.run.new_matrices = True

    def _carry(self, answer: Answer, lowered: Lowered | None) -> None:
        if lowered and self.lowered and lowered is not self.lowered:
            x, w = self.point(answer)
            w[-lowered.b.size :] = lowered.carried(self.lowered, x, w[-lowered.b.size :])

    def drop_boosts(self) -> None:
        """Every solve begins with the cones as they were written."""
        if self.as_written and self.lowered is not self.as_written:
            self.boost_cones(self.as_written)

    def _lay_out(self) -> None:
        self.has_solution, memory = False, Memory()
        lay_out(self.run, memory)
        if (most := self.system.framed.most_entries) >= 2**31:
            raise MemoryError(f"The Newton matrix would have {most} entries; the limit is 2³¹.")
        if self.run.given.packed_rows and not fits(needed := USED_SHARE * 8 * memory.used):
            raise MemoryError(
                f"a semidefinite cone of order {self.run.given.largest_order:,} and the rest need "
                f"about {needed / 2**30:.2f} GiB, and {free_bytes() / 2**30:.2f} GiB is free"
            )
        self._block = blocks.take(memory.used + CACHE_LINE)
        self._base = address(self._block)
        memory.base, memory.used = self._base + -self._base % CACHE_LINE, 0
        lay_out(self.run, memory)
        self._outcome = self.reals(self.run.outcome, self._block.size)
        self._packed = FIGURES + 2 * self.n + self.rows

    def release(self) -> None:
        """Leave the memory to a later solve. Nothing may use this workspace again."""
        blocks.give_back(self._block)

    def reals(self, pointer: int, count: int) -> np.ndarray:
        """The float64 vector that one of the run's pointers leads to."""
        start = (pointer - self._base) >> 3
        return self._block[start : start + count]

    def point(self, answer: Answer) -> tuple[np.ndarray, np.ndarray]:
        """The x and the multipliers of a point of the whole problem."""
        return self.reals(answer.x, self.n), self.reals(answer.w, self.n + self.rows)

    def scaled_x(self) -> np.ndarray:
        return self.reals(self.run.point.u, self.run.form.data.n)

    def current_point(self) -> tuple[np.ndarray, np.ndarray]:
        """The iterate in the user's terms, with the multipliers that a certificate would have."""
        run = self.run
        run.here.x, run.here.w = run.point.u, run.point.w
        to_user(run.form, run.whole, run.here, self.best.trial, 0.0)
        self._carry(self.best.trial, self.as_written)
        return self.point(self.best.trial)

    def off_diagonal(self, K: Stacked) -> sp.csr_array:
        """A copy of K for SciPy."""
        indptr = self.ints(K.indptr, K.size + 1).copy()
        count = indptr[-1]
        if K.dense:
            indices = np.arange(count) - np.repeat(indptr[:-1], np.diff(indptr))
        else:
            indices = self.ints(K.indices, count).copy()
        return sp.csr_array((self.reals(K.values, count).copy(), indices, indptr), (K.size, K.size))

    def row_tolerance(self) -> float:
        """The absolute tolerance of the limit that is judged in the smallest unit."""
        tolerance = self.run.judge.tolerance
        unit = self.reals(tolerance.unit, self.n + self.rows).min()
        return max(tolerance.absolute, 1e-14) * float(unit)

    def ints(self, pointer: int, count: int) -> np.ndarray:
        return self.reals(pointer, (count + 1) // 2).view(np.int32)[:count]


@lru_cache(maxsize=32)
def _places(n: int, m: int, size: int) -> dict[str, tuple[int, ...]]:
    """Where each key begins in `Given.vectors`."""
    lower = {"q": (0,), "lb": (n,), "l": (2 * n,)}
    return lower | {"ub": (n + size,), "u": (2 * n + size,), "d": (2 * n + m, 2 * n + m + size)}


def _count(matrix: Stored) -> int:
    """At least the nonzeros. Integers are counted several times faster."""
    if isinstance(matrix, np.ndarray):
        return int(np.count_nonzero(matrix.view(np.int64))) if matrix.size else 0
    return matrix.data.size


def _point(source: Source, matrix: Stored, may_be_dense: bool) -> object:
    """Point `source` at a matrix. Returns what must be kept alive."""
    source.rows = matrix.shape[0]
    if not source.rows:
        return None
    if isinstance(matrix, np.ndarray):
        if may_be_dense:
            matrix = np.ascontiguousarray(matrix, np.float64)
            source.dense, source.values = True, address(matrix)
            return matrix
        matrix = arrays.to_csc(matrix)
    elif matrix.format != "csc":
        matrix = arrays.from_sparse("A matrix", matrix)
    indptr = np.ascontiguousarray(matrix.indptr, np.int32)
    indices = np.ascontiguousarray(matrix.indices, np.int32)
    values = np.ascontiguousarray(matrix.data, np.float64)
    source.dense, source.indptr = False, address(indptr)
    if values.size:
        source.indices, source.values = address(indices), address(values)
    return indptr, indices, values


def _point_at_rows(record: Quadratics, lowered: Lowered) -> object:
    """Likewise, for the quadratic rows."""
    record.count = lowered.kappa.size
    if not record.count:
        return None
    rows, q = lowered.quadratic, lowered.quadratic.linear
    whole = {"start": rows.starts, "row": rows.row, "col": rows.col}
    whole |= {"q_start": q.indptr, "q_col": q.indices}
    real = {"data": rows.data, "q": q.data, "u": rows.u, "kappa": lowered.kappa}
    kept = {name: np.ascontiguousarray(array, np.int32) for name, array in whole.items()}
    kept |= {name: np.ascontiguousarray(array, np.float64) for name, array in real.items()}
    for name, array in kept.items():
        setattr(record, name, address(array))
    return kept


@lru_cache(maxsize=32)
def _configured(settings: Settings) -> Run:
    """A run with the settings in it, and no problem."""
    run = Run()
    rule, system, tolerance = run.rule, run.system, run.judge.tolerance
    run.as_written = True
    rule.implicit = system.bounded = settings.method == "implicit"
    run.fixed.sigma = run.monitor.slowest = settings.sigma or 0.0
    run.fixed.is_exponential, run.polishes = (
        settings.retraction == "exponential",
        not settings.sigma,
    )
    system.kkt.pinned.allowed = settings.backend == "auto" and not is_experiment(settings)
    if settings.backend == "reuse":
        (run.fixed if settings.sigma else system).theta = settings.theta
    tolerance.absolute, tolerance.relative = settings.eps_abs, settings.eps_rel
    run.trace.max_iterations = settings.max_iterations
    run.form.data.shared.threads = settings.threads
    run.time_limit = settings.time_limit or math.inf
    return run
