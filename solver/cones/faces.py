"""What a guess at μ = 0 does alike for every cone that has a tip and a curved surface."""

from ..matrix.stacked import Stacked
from ..native.jit import inner
from ..native.memory import Memory, ints, larger, reals
from ..native.records import Ints, Reals, record
from .block import Block, Guess

INSIDE, SURFACE, TIP = range(3)
"""Where a guess holds s."""


@record
class Faced(Block):
    """These have an entry for each cone."""

    face: Ints
    least_lam: Reals  # the eigenvalue or the length of λ there that must not be negative
    least_s: Reals  # and that of s


@inner
def lay_out_faces(block: Faced, most: int, memory: Memory) -> None:
    block.face = ints(memory, most)
    block.least_lam, block.least_s = reals(memory, most), reals(memory, most)


@inner
def inspect_faces(block: Faced, K: Stacked, guess: Guess, unit: Reals) -> None:
    """Add the cones' rows to the guess's answer and figures."""
    for c in range(block.count):
        guess.wrong = larger(guess.wrong, -min(block.least_lam[c], block.least_s[c]))
        for j in range(K.linear + block.start[c], K.linear + block.start[c + 1]):
            guess.answer.w[j], r = -guess.u[j], abs(guess.r[j])
            guess.residual = larger(guess.residual, r)
            guess.gap -= guess.u[j] * guess.r[j]
            guess.primal = larger(guess.primal, r * unit[j])
            guess.off_surface = larger(guess.off_surface, r if block.face[c] == SURFACE else 0.0)


@inner
def revise_faces(block: Faced, guess: Guess, noise: float) -> int:
    """Hold more where s is outside, and less where λ is.

    A point that has not settled on a surface counts as a change: new frames will take it further.
    """
    changes = int(guess.off_surface > noise)
    for c in range(block.count):
        change = 1 if block.least_s[c] < -noise else -1 if block.least_lam[c] < -noise else 0
        block.face[c], changes = block.face[c] + change, changes + abs(change)
    return changes
