"""A loss's gradient through every member of a stacked batch."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..engine.crew import Crew
from ..engine.members import StackedData
from ..model.problem import MATRICES
from ..model.settings import Settings
from ..native.jit import Floats
from ..native.records import address
from ..relaxing.engine import RelaxingEngine
from .linear import Linear, LinearBatch, respond_for_members
from .outer import Adjoint, blocks_of, of_matrix, of_vector
from .products import Jacobian, checked_smoothing, pattern_of
from .sensitivity import WARNINGS, dual_map, twin_engine


def gradients(
    data: StackedData,
    points: Floats,
    plain: np.ndarray,
    relaxed: list[int],
    seeds: Mapping[str, Any],
    wanted: Iterable[str],
    smoothing: float,
    settings: Settings,
) -> tuple[dict[str, Floats], list[str]]:
    """See `SolvedBatch.vjp`. A relaxed member is solved again, alone."""
    smoothing, problem, found = checked_smoothing(smoothing), data.problem, {}
    at, flags = _adjoints(data, points, plain, seeds, smoothing, settings)
    warned = {text: np.flatnonzero(flags & flag).tolist() for flag, text in WARNINGS.items()}
    for member in relaxed:
        engine = RelaxingEngine(data.member(member), settings)
        jacobian = Jacobian(engine, engine.solve().status, smoothing)
        own, warnings = jacobian.adjoint({key: seed[member] for key, seed in seeds.items()})
        for rows, row in zip(at[:5], own[:5], strict=True):
            rows[member] = row[0]
        for text in warnings:
            warned.setdefault(text, []).append(member)
    for key in wanted:
        stack = data.updates.get(key)
        if key not in (*MATRICES, "M"):
            each = of_vector(key, problem, at)
            found[key] = each.sum(axis=0) if stack is None else each
        elif stack is None:
            found[key] = of_matrix(key, problem, at, pattern_of(problem, key), True)
        else:
            pattern = getattr(problem, key) if stack.ndim == 2 else None
            found[key] = of_matrix(key, problem, at, pattern, False)
    return found, [f"{_named(members)}: {text}" for text, members in warned.items() if members]


def _named(members: list[int]) -> str:
    return f"Member {min(members)}" + (f" and {len(members) - 1} more" if members[1:] else "")


def _adjoints(
    data: StackedData,
    points: Floats,
    plain: np.ndarray,
    seeds: Mapping[str, Any],
    smoothing: float,
    settings: Settings,
) -> tuple[Adjoint, np.ndarray]:
    """With each member's flags. Only those that are `plain` get more than zeros.

    `points` has each member's x and multipliers, and is overwritten.
    """
    terms, problem, n = data.terms, data.template, data.terms.n
    to_user, blocks = dual_map(data.lowered, terms.linear), blocks_of(problem)
    change, lower = np.zeros(points.shape), np.ones((data.count, terms.size))
    h = np.zeros((data.count, blocks["y_quadratic"].stop))
    for key, seed in seeds.items():
        if key == "x":
            np.negative(seed, change[:, :n])
        else:
            h[:, blocks[key]] = -terms.sense * seed
    change[:, n:], flags = h if to_user is None else h @ to_user, np.zeros(data.count)
    change[~plain] = 0.0
    crew = Crew(settings, lambda template, _: twin_engine(template))

    def work(piece: range) -> None:
        engine, batch, first = crew.engine(problem), LinearBatch(len(piece)), piece.start
        kept, run = data.point_at(piece, batch, engine.workspace), engine.workspace.run
        batch.first = Linear(
            smoothing, *(address(part[first:]) for part in (points, lower, change))
        )
        batch.flags = address(flags[first:])
        edges = np.flatnonzero(np.diff(plain[first : piece.stop], prepend=False, append=False))
        for done, end in edges.reshape(-1, 2).tolist():
            while (
                done := respond_for_members(run, batch, done, end)
            ) < end and not crew.is_stopped:
                engine.prepare_to_factorize()
                batch.is_fitted = True
        del kept

    crew.map(work, data.pieces(crew.threads))
    w, v = points[:, n:], change[:, n:]
    if to_user is not None:
        w, v = w @ to_user.T, v @ to_user.T
        lower = np.hstack(
            (lower[:, : terms.linear], np.ones((data.count, w.shape[1] - terms.linear)))
        )
    below = lower * v
    return Adjoint(points[:, :n], w, change[:, :n], below, v - below), flags.astype(int)
