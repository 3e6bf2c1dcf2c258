"""A CBF file's tables to a problem: x lies in the domains of VAR, and Ax + b in those of CON."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from ...model.arrays import INFINITY, Vector
from ...model.errors import InputError
from ...model.problem import Problem
from ..cones import unrotated
from ..limits import Limits
from ..messages import at_line
from ..words import values_of
from .matrices import Matrices, semidefinite_parts
from .outline import Outline
from .tables import (
    CONE,
    DUAL_EXP,
    DUAL_POW,
    EXP,
    FREE,
    NONNEGATIVE,
    NONPOSITIVE,
    POW,
    ROTATED,
    ZERO,
    Coordinates,
    Domains,
    coordinates,
    domains,
    power_table,
)


def assemble(outline: Outline, limits: Limits) -> Problem:
    """Linear rows go to A in file order. The cones of VAR come before those of CON.

    Those of PSDVAR and PSDCON follow.
    """
    maximize = _maximize(outline)
    unknown, limited = Matrices(outline, "PSDVAR", limits), Matrices(outline, "PSDCON", limits)
    n, m = _declared_size(outline, limits, unknown.size)
    packed = unknown.size + limited.size
    tables = {POW: power_table(outline, "POWCONES"), DUAL_POW: power_table(outline, "POW*CONES")}
    variables, rows = domains(outline, "VAR", tables), domains(outline, "CON", tables)
    of_variable, of_row = variables.each(), rows.each()
    members, linear = np.flatnonzero(of_variable >= CONE), of_row < CONE
    limits.check("max_rows", m + members.size + packed, "rows, counting the variables in cones")

    q = _vector(coordinates(outline, "OBJACOORD", variable=n), n)
    offsets = coordinates(outline, "BCOORD", row=m)
    _refuse_unreachable(offsets, of_row)
    b = _vector(offsets, m)
    entries = coordinates(outline, "ACOORD", row=m, variable=n)
    whole = sp.csr_array((entries.values, np.divmod(entries.places, n)), shape=(m, n))
    del entries
    costs, columns, semidefinite = semidefinite_parts(unknown, limited, n, m)
    if unknown.size:
        q, whole = np.append(q, costs), sp.hstack([whole, columns], format="csr")
        of_variable, n = np.append(of_variable, np.full(unknown.size, FREE, np.int8)), q.size
    whole.eliminate_zeros()

    picks = (np.ones(members.size), members, np.arange(members.size + 1))
    M = sp.vstack([sp.csr_array(picks, shape=(members.size, n)), whole[~linear]], format="csr")
    A, cones = whole[linear], _cones(M, np.r_[np.zeros(members.size), b[~linear]], variables, rows)
    cones = _joined(cones, semidefinite) if packed else cones
    limits.check("max_nonzeros", A.nnz + cones["M"].nnz, "nonzeros")
    l, u = _sides(of_row[linear], 0.0 - b[linear])
    lb, ub = _sides(of_variable, np.zeros(n))
    return Problem._adopting(
        q=q,
        constant=_constant(outline),
        maximize=maximize,
        A=A,
        l=l,
        u=u,
        lb=lb,
        ub=ub,
        cones=cones,
        warnings=outline.warnings,
    )


def _declared_size(outline: Outline, limits: Limits, entries: int) -> tuple[int, int]:
    """The numbers of variables and rows, checked before memory is taken for them."""
    sections = outline.sections
    n = sections["VAR"].counts("variables", "domains")[0] if "VAR" in sections else 0
    m = sections["CON"].counts("rows", "domains")[0] if "CON" in sections else 0
    if not n + entries:
        raise InputError("The file has no variables: VAR is missing, or declares none.")
    limits.check("max_variables", n + entries, "variables")
    limits.check("max_rows", m, "rows")
    if "ACOORD" in sections:
        limits.check("max_nonzeros", sections["ACOORD"].counts("entries")[0], "nonzeros")
    return n, m


def _maximize(outline: Outline) -> bool:
    section = outline.value("OBJSENSE")
    if (sense := b" ".join(section.header).upper()) not in (b"MIN", b"MAX"):
        raise section.error("MIN or MAX")
    return sense == b"MAX"


def _constant(outline: Outline) -> float:
    if "OBJBCOORD" not in outline.sections:
        return 0.0
    section = outline.value("OBJBCOORD")
    word = b" ".join(section.header)
    (value,) = values_of(np.frombuffer(word, np.uint8), np.array([[0, len(word)]]))
    if not np.isfinite(value):
        raise section.error("one finite number, with a decimal point")
    return float(value)


def _vector(entries: Coordinates, size: int) -> Vector:
    vector = np.zeros(size)
    vector[entries.places] = entries.values
    return vector


def _sides(kinds: NDArray[np.int8], limit: Vector) -> tuple[Vector, Vector]:
    lower = np.where((kinds == NONNEGATIVE) | (kinds == ZERO), limit, -np.inf)
    return lower, np.where((kinds == NONPOSITIVE) | (kinds == ZERO), limit, np.inf)


def _refuse_unreachable(offsets: Coordinates, of_row: NDArray[np.int8]) -> None:
    l, u = _sides(of_row[offsets.places], -offsets.values)
    for line in offsets.lines[(l >= INFINITY) | (u <= -INFINITY)][:1]:
        raise at_line(line, "a limit this large counts as infinite, and no value can meet it.")


def _cones(M: Any, b: Vector, variables: Domains, rows: Domains) -> dict[str, Any]:
    """Each is named for the variables or rows that it covers, as in CON[4:7]."""
    names = []
    for word, (kinds, sizes, _) in ("VAR", variables), ("CON", rows):
        stretches = np.c_[sizes.cumsum() - sizes, sizes.cumsum()][kinds >= CONE]
        names += [f"{word}[{start}:{stop}]" for start, stop in stretches.tolist()]
    kinds, sizes, powers = (np.r_[pair] for pair in zip(variables, rows, strict=True))
    cones = Domains(kinds[kinds >= CONE], sizes[kinds >= CONE], powers[kinds >= CONE])
    found: dict[str, Any] = {"names": names}
    if (cones.kinds >= EXP).any():
        turn, curved = _to_our_cones(cones), np.where(cones.kinds >= POW, "power", "exponential")
        M, b = turn @ M, turn @ b
        found["kinds"] = np.where(cones.kinds >= EXP, curved, "second_order").tolist()
        found["powers"] = cones.powers[cones.kinds >= POW]
    return unrotated(M, b, cones.sizes, cones.kinds == ROTATED) | found


def _joined(cones: dict[str, Any], semidefinite: dict[str, Any]) -> dict[str, Any]:
    kinds = cones.get("kinds") or ["second_order"] * len(cones["names"])
    return cones | {
        "M": sp.vstack([cones["M"], semidefinite["M"]], format="csr"),
        "kinds": kinds + ["semidefinite"] * len(semidefinite["names"]),
        "names": cones["names"] + semidefinite["names"],
        **{key: np.append(cones[key], semidefinite[key]) for key in ("b", "sizes")},
    }


def _to_our_cones(cones: Domains) -> sp.csr_array:
    """The map of the rows that makes each EXP an exponential cone, and each dual cone a primal.

    EXP lists (z, y, x), and EXP* lists (w, v, u), which is in it if (u − v, −u, w) is in the cone.
    POW* holds (u, v, w) if the cone holds (u/α, v/(1 − α), w).
    """
    heads, count = cones.sizes.cumsum() - cones.sizes, int(cones.sizes.sum())
    plain, dual, power = (heads[cones.kinds == kind] for kind in (EXP, DUAL_EXP, DUAL_POW))
    source, factor = np.arange(count), np.ones(count)
    source[plain], source[plain + 2] = plain + 2, plain
    source[dual], source[dual + 1], source[dual + 2] = dual + 2, dual + 2, dual
    alpha = cones.powers[cones.kinds == DUAL_POW]
    factor[dual + 1], factor[power], factor[power + 1] = -1.0, 1.0 / alpha, 1.0 / (1.0 - alpha)
    places = np.append(np.arange(count), dual), np.append(source, dual + 1)
    return sp.csr_array((np.append(factor, -np.ones(dual.size)), places), shape=(count, count))
