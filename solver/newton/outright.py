"""Solves whose right side is given for each activity: the start's, and a guess's at μ = 0."""

from ..cones import product as cones
from ..cones.block import Guess
from ..matrix.stacked import has_cones
from ..native.jit import inner
from ..native.memory import add, largest
from ..native.records import Reals
from ..native.routines import exact_routine, routine
from ..prepare.form import Form
from .framed import into_frames, out_of_frames, reframe, spread
from .kkt import prepare, solve, solve_roughly
from .system import NewtonSystem, factor

ROUGHLY = 1e-4
"""The start's solve may be wrong by this share of its right side."""

STEP_ACCURACY = 1e-7
"""A guess's step may leave this share of the residual. Another from the same factors removes it."""


@exact_routine
def least_squares(system: NewtonSystem, form: Form, nearest: Reals, u: Reals, a: Reals) -> None:
    """Minimise the objective plus ½Σ D·(a − nearest)², with the stiffnesses D of the weights."""
    K, kkt, T = form.data, system.kkt, system.framed.K
    factor(system, form)
    for j in range(K.size):
        kkt.rhs[j] = system.stiffness[j] * nearest[j] - K.q[j] if j < K.n else nearest[j]
    tolerance = ROUGHLY * max(take_rhs(system, form), 1e-100)
    for j in range(T.size):
        kkt.weight[j] = 1.0 / (kkt.scale[j] * tolerance)
    solve_roughly(kkt, T)
    give_solution(system, form, u)
    out_of_frames(system.framed, form, kkt.product, a)
    for j in range(K.n):
        a[j] = u[j]


@routine
def factor_guess(system: NewtonSystem, form: Form, guess: Guess) -> None:
    """Put the point on what the guess holds, and factor H at μ = 0."""
    kkt, framed = system.kkt, system.framed
    cones.impose(form.cones, form.data, guess, kkt.scale, kkt.diagonal)
    if has_cones(form.data):
        spread(framed, form, kkt.scale, 1.0)
        spread(framed, form, kkt.diagonal, 0.0)
        reframe(framed, form)
        kkt.reframed = True
    prepare(kkt, framed.K)


@routine
def step_to_guess(system: NewtonSystem, form: Form, guess: Guess) -> float:
    """Newton's step from the measured point. Returns the most that any unknown moved."""
    kkt, size = system.kkt, form.data.size
    for j in range(size):
        kkt.rhs[j] = -guess.r[j]
    residual = take_rhs(system, form)
    if residual == 0.0:
        return 0.0
    for j in range(system.framed.K.size):
        kkt.weight[j] = 1.0 / (STEP_ACCURACY * residual)
    solve(kkt, system.framed.K, False, 0)
    give_solution(system, form, kkt.residual)
    add(guess.u, 1.0, kkt.residual, size)
    return largest(kkt.residual, size)


@inner
def take_rhs(system: NewtonSystem, form: Form) -> float:
    """Put the right side in the matrix's terms. Returns its largest entry."""
    kkt, size = system.kkt, system.framed.K.size
    into_frames(system.framed, form, kkt.rhs)
    for j in range(size):
        kkt.rhs[j] *= kkt.scale[j]
    return largest(kkt.rhs, size)


@inner
def give_solution(system: NewtonSystem, form: Form, out: Reals) -> None:
    kkt = system.kkt
    for j in range(system.framed.K.size):
        kkt.residual[j] = kkt.scale[j] * kkt.solution[j]
    out_of_frames(system.framed, form, kkt.residual, out)


@inner
def is_free(system: NewtonSystem, j: int) -> bool:
    """Whether the guess that was factored lets variable j move."""
    return system.kkt.scale[j] != 0.0
