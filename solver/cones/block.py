"""The records that every kind of cone works on."""

from ..matrix.stacked import Answer, Stacked
from ..native.jit import inner
from ..native.memory import Memory, ints, larger, reals
from ..native.records import Ints, Reals, Record, record
from ..native.routines import routine
from .congruences import Congruences

WEIGHTLESS = 1e-20
"""The weight of an idle cone in the start's solve."""

SMALL = 4
"""Any kind may write out a cone of up to this many rows: the Newton matrix has room for that."""


@record
class Slacks(Record):
    """Slack k is s_k = sign_k · a[at_k] − bound_k, of the activities a = (x, Ax). Its dual is λ_k.

    Each finite limit of an inequality has one, and so has each row of a larger cone. Those come
    last, in the order of their rows.
    """

    count: int
    degree: int  # λᵀs is this many times μ
    at: Ints
    sign: Reals
    bound: Reals


@record
class Vectors(Record):
    """Each has an entry for every slack."""

    lam: Reals  # of the point
    s: Reals
    d_lam: Reals  # of the step
    d_s: Reals
    lam_weight: Reals  # Newton's equation is s̄·Δλ + λ̄·Δs = c in each cone's frame. This is λ̄,
    s_weight: Reals  # and this is s̄.
    c: Reals
    new_lam: Reals  # where a trial step or the softplus leads, and otherwise scratch
    new_s: Reals
    misfit: Reals  # φ = λ − b_μ(v), which equals s − b_μ(−v); the default rule's scratch


@record
class Block(Vectors):
    """The cones of one kind, with the vectors from slack `first` on. Each kind extends it."""

    count: int
    start: Ints  # see `span`
    power: Reals
    first: int


@record
class Move(Record):
    """How far to go along a step."""

    primal: float  # for x and s
    dual: float  # for the multipliers
    floor: float  # a cone that ends below this barrier is retracted to it
    barrier: float  # the mean that it leads to


@record
class Totals(Record):
    """What the limits add to a point's measure. The first two are in the user's units."""

    primal: float  # the largest violation
    dual: float  # and that of a multiplier
    recession: float  # the largest violation if every finite limit were zero
    gap: float  # Σ w·(a − limit)
    support: float  # Σ w·limit
    support_terms: float  # Σ |w·limit|
    w_sum: float
    w_most: float
    barrier: float  # Σ |λᵀs|


@record
class Depths(Record):
    """How far outside their cones a start's λ and s are, and the degree of those that count."""

    lam: float
    s: float
    degree: int


@record
class Guess(Record):
    """The point that a guess at the active set leads to."""

    u: Reals  # (x, −y)
    a: Reals  # for a row Ax, and for a variable Qx
    r: Reals  # for a variable Qx + q − Aᵀy, which is z if it is held; for a row, its residual
    answer: Answer  # the point with its wrong signs cut off

    residual: float  # the largest in the equations that the guess imposes, in scaled units
    wrong: float  # the largest violation or dual of the wrong sign
    off_surface: float  # the largest residual of a cone that is held on a curved surface
    size: float  # of u
    objective: float  # this and the rest are in the user's units
    primal: float
    dual: float
    gap: float


@record
class Framed(Record):
    """The problem's matrix with each cone's rows in its frame, as the kinds write it.

    A kind may add variables, which follow the problem's, and equalities among its own rows.
    """

    K: Stacked  # without cones, it shares the problem's arrays
    slacks: Slacks  # those that have a row here
    congruences: Congruences  # the frames that are not multiplied into K's rows
    most_size: int  # the memory that it may need
    most_entries: int
    place: Ints  # here, of each of the problem's activities
    cut: Ints  # where the cones' entries begin in each of the problem's columns
    source: int  # the next entry to read, in the problem's matrix
    target: int  # and the next to write

    own: Stacked  # memory, which the kinds do not use
    own_slacks: Slacks
    cursor: Ints
    scratch: Reals


@inner
def own_rows(block: Block) -> range:
    return range(block.start[0], block.start[block.count])


@inner
def lay_out_slacks(slacks: Slacks, size: int, memory: Memory) -> None:
    slacks.at = ints(memory, 2 * size)
    slacks.sign, slacks.bound = reals(memory, 2 * size), reals(memory, 2 * size)


@inner
def add_slack(slacks: Slacks, at: int, sign: float, bound: float) -> None:
    k = slacks.count
    slacks.at[k], slacks.sign[k], slacks.bound[k], slacks.count = at, sign, bound, k + 1


@routine
def add_products(totals: Totals, K: Stacked, point: Answer, first: int, end: int) -> None:
    """Add the sums over these of the cones' rows, which are alike for every kind."""
    gap = support = support_terms = w_sum = w_most = 0.0
    for j in range(K.linear + first, K.linear + end):
        y, limit = point.w[j], K.lo[j]
        gap, support = gap + y * (point.x[j] - limit), support + y * limit
        support_terms, w_sum = support_terms + abs(y * limit), w_sum + abs(y)
        w_most = larger(w_most, abs(y))
    totals.gap, totals.support = totals.gap + gap, totals.support + support
    totals.support_terms, totals.w_sum = totals.support_terms + support_terms, totals.w_sum + w_sum
    totals.w_most = larger(totals.w_most, w_most)


@inner
def push(barrier: float, target: float) -> float:
    """Gondzio's change of a barrier that a longer step would leave far from the target."""
    return max(max(0.1 * target, min(barrier, 10.0 * target)) - barrier, -10.0 * target)
