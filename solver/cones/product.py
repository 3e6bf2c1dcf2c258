"""The interface of a cone: all that the rest of the solver asks of one.

Each operation is declared here on the product of all cones. A kind implements it under the same
name, with its own block in place of `cones`, and leaves out one in which it has nothing to do.
Results are summed over the kinds. Nothing here assumes that a cone has eigenvalues, is its own
dual, or has its rows in the Newton matrix.
"""

# mypy: disable-error-code=empty-body

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..matrix.exact import Sums
from ..matrix.stacked import Answer, Given, Partition, Stacked
from ..native.jit import Flags, Floats
from ..native.memory import Memory
from ..native.records import Reals
from .block import Block, Depths, Framed, Guess, Move, Slacks, Totals, Vectors
from .kinds import KINDS, Cones, each_block, each_kind, every_kind, implementation
from .layout import Layout
from .tolerances import Judge

# Set-up


@every_kind
def lay_out(cones: Cones, given: Given, size: int, framed: Framed, memory: Memory) -> None:
    """Cut the block's own vectors, and add to the room that `framed` may need."""


@each_block
def claim(block: Block, kind: int, partition: Partition) -> None:
    """Take the kind's share of the problem's cones."""
    before = block.count = 0
    for c in range(partition.count):
        before += partition.kind[c] < kind
        block.count += partition.kind[c] == kind
    block.start, block.power = partition.start + before, partition.power + before


@each_kind
def distance_from_zero(cones: Cones, K: Stacked, totals: Totals) -> None:
    """Raise `totals.primal` to the violation at x = 0."""


@each_kind
def add_slacks(cones: Cones, K: Stacked, slacks: Slacks) -> None:
    """Append the block's slacks, and note where they begin."""


@each_block
def attach(block: Block, kind: int, whole: Vectors) -> None:
    """Point the block at its part of each vector."""
    k = block.first
    block.lam, block.s, block.c = whole.lam + k, whole.s + k, whole.c + k
    block.d_lam, block.d_s, block.misfit = whole.d_lam + k, whole.d_s + k, whole.misfit + k
    block.lam_weight, block.s_weight = whole.lam_weight + k, whole.s_weight + k
    block.new_lam, block.new_s = whole.new_lam + k, whole.new_s + k


# Start. A cone is *idle* if it is so far away that it gets no say. e is a point deep inside.


@each_kind
def weigh_start(cones: Cones, K: Stacked, far: float, nearest: Reals) -> None:
    """Set unit weights, or none beyond `far`, and each activity's feasible value nearest zero."""


@each_kind
def find_depths(cones: Cones, depths: Depths) -> None:
    """Add to `depths`, measured along e, and put e in `new_lam`. An idle λ and e become 0."""


@each_kind
def centre_idle(cones: Cones, shift: float, mu: float) -> None:
    """Add shift·e to each idle s, and give it the dual that lies on the central path at `mu`."""


@each_kind
def start_warm(cones: Cones, K: Stacked, w: Reals, mu: float) -> None:
    """Take λ from the multipliers w, and then (λ, s) = b_μ(±v) with v = λ − s."""


# Scaling and frame, and the right side c of Newton's equation


@each_kind
def update_scaling(cones: Cones) -> None:
    """Set the frames and the weights from the point."""


@each_kind
def aim_at(cones: Cones, target: float) -> None:
    """Set c for a step to the central path at the barrier `target`."""


@each_kind
def cancel_curvature(cones: Cones) -> None:
    """Mehrotra's corrector: take the present step's second-order term from c."""


@each_kind
def recentre(cones: Cones, alpha: float, target: float) -> None:
    """Gondzio's corrector: add to c what draws the barriers after a step of α towards `target`."""


# The Newton matrix. A kind writes its rows out in their frames, or else writes them as they are and
# lists its frames in `framed.congruences`. Then every product applies those, and the backend
# eliminates the rows.


@each_kind
def add_variables(cones: Cones, framed: Framed, K: Stacked) -> None:
    """Count the block's own variables into `framed.K.n`."""


@each_kind
def add_rows(cones: Cones, framed: Framed, K: Stacked) -> None:
    """Append rows and slacks to `framed`, and note their places."""


@each_kind
def write_column(cones: Cones, framed: Framed, K: Stacked, j: int) -> None:
    """Append the block's entries to variable j's column. Their pattern must never change."""


@each_kind
def write_own_columns(cones: Cones, framed: Framed, K: Stacked) -> None:
    """Append the columns of the block's own variables."""


@each_kind
def to_frame(cones: Cones, v: Reals) -> None:
    """Take a change of the slacks into the frames."""


@each_kind
def from_frame(cones: Cones, v: Reals) -> None:
    """The transpose of `to_frame`, for multipliers. Of an orthogonal frame it is the inverse."""


@each_kind
def reduce_rhs(cones: Cones, framed: Framed, r: Reals, r_slack: Reals) -> None:
    """Put the residuals, which are in their places in `framed`, in that matrix's terms."""


@each_kind
def expand_step(cones: Cones, framed: Framed, du: Reals, d_lam: Reals, d_s: Reals) -> None:
    """Put a step that was found with `framed` in the problem's terms."""


# Step length and retraction


@each_kind
def limit_step(cones: Cones, d_lam: Reals, d_s: Reals, longest: Move) -> None:
    """Shorten `longest` until λ and s stay in their cones."""


@each_kind
def try_move(cones: Cones, move: Move) -> float:
    """The λᵀs that the move along the step would leave, once it is retracted; ∞ if it cannot be."""


@each_kind
def strays(cones: Cones, move: Move) -> int:
    """Positive if the last move, which stays inside, leaves a cone too far off the central path."""


@each_kind
def keep_trial(cones: Cones, move: Move) -> None:
    """Put the last move's retracted λ and s in `new_lam` and `new_s`, if they are not there."""


# The paper's fixed σ, under which the point need not be on the softplus or inside its cones


@each_kind
def find_slopes(cones: Cones, mu: float) -> None:
    """Set the frames of v = λ − s, and weights that are as the softplus's slopes B₊ to B₋."""


@each_kind
def find_misfit(cones: Cones, mu: float) -> None:
    """Set `misfit`."""


@each_kind
def mend_frozen_step(cones: Cones, mu: float) -> float:
    """Make a step from earlier slopes meet Δs = −B₋Δv − φ. Returns the square of the change."""


@each_kind
def off_centre(cones: Cones, mu: float) -> float:
    """The explicit method's squared distance from the central path at `mu`."""


# Polish. An *indicator*, such as λ/s, rises where a limit binds and falls where it is idle.


@each_kind
def find_indicators(cones: Cones, out: Reals) -> None:
    """One for each slack, or 0 in a place that the kind does not need."""


@each_kind
def guess_active(cones: Cones, K: Stacked, w: Reals, earlier: Reals) -> None:
    """Hold what has an indicator above the `earlier` one."""


@each_kind
def impose(cones: Cones, K: Stacked, guess: Guess, scale: Reals, diagonal: Reals) -> None:
    """Put the point on what is held, and write each activity's part of H at μ = 0."""


@each_kind
def project(cones: Cones, K: Stacked, guess: Guess) -> None:
    """Given Ax, put the duals where the guess allows, and set the rows' residuals."""


@each_kind
def sharpen(cones: Cones, K: Stacked, guess: Guess, Ax: Sums) -> None:
    """Set the rows' residuals from exact sums."""


@each_kind
def inspect(cones: Cones, K: Stacked, guess: Guess, unit: Reals) -> None:
    """Fill in the guess's answer, and add to its figures."""


@each_kind
def revise(cones: Cones, K: Stacked, guess: Guess, noise: float) -> int:
    """Hold what is violated, and let go what has a dual of the wrong sign. Counts the changes."""


@each_kind
def snap(cones: Cones, K: Stacked, u: Reals, small: float, answer: Answer) -> None:
    """Zero each held slack and each idle dual of the answer that is below `small`."""


# Violation


@each_kind
def measure(cones: Cones, K: Stacked, point: Answer, unit: Reals, totals: Totals) -> None:
    """Add an iterate's figures. Here `point.x` holds every activity."""


@each_kind
def judge_limits(cones: Cones, K: Stacked, point: Answer, judge: Judge) -> None:
    """Hold a point of the user's problem to the tolerances."""


# Certificates, which are checked in Python


def centres(cones: Layout) -> Floats:
    """e, which is deep inside both the cones and their duals."""
    return np.concatenate((np.zeros(0), *(find(own) for find, _, own in _runs("centres", cones))))


def tangents(
    M: sp.csr_array, cones: Layout, v: Floats, dual: bool
) -> Iterator[tuple[sp.csr_array, Flags]]:
    """Rows that hold at v only if Mv is in the cones, or their duals; and which may be positive."""
    for find, rows, own in _runs("tangents", cones):
        yield find(M[rows], own, v, dual)


def into_dual_cones(y: Floats, cones: Layout) -> Floats:
    """y, moved just enough to lie in the duals of the cones."""
    moved = (find(y[rows], own) for find, rows, own in _runs("into_dual_cones", cones))
    return np.concatenate((y[:0], *moved))


def _runs(name: str, cones: Layout) -> Iterator[tuple[Any, slice, Layout]]:
    for kind in np.unique(cones.kinds):
        first, end = np.searchsorted(cones.kinds, (kind, kind + 1))
        rows = slice(cones.starts[first], cones.starts[end])
        yield implementation(KINDS[kind], name), rows, cones.some(slice(first, end))
