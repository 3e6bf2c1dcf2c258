"""`solve`: one problem, once."""

from collections import deque
from collections.abc import Callable, Mapping
from functools import cache, lru_cache
from typing import Any

from .engine.engine import Engine
from .linalg.blas_threads import blas_threads
from .model.errors import InputError, shorten, suggest
from .model.log import Log
from .model.problem import Problem, Snapshot
from .model.result import Result, TraceRow
from .model.settings import Settings, refuse_unfit
from .model.start import WarmStart
from .native import library

_DEFAULTS = Settings()
_NAMES = tuple(Settings.model_fields)

SPARE_ROWS = 256
"""An engine with more is not kept for the next solve, so that little memory is held."""

_spare: deque[Engine] = deque(maxlen=1)


def solve(
    problem: Problem,
    settings: Settings | None = None,
    *,
    warm_start: Result | WarmStart | Mapping[str, Any] | None = None,
    on_iteration: Callable[[TraceRow], Any] | None = None,
    on_phase: Callable[[str], Any] | None = None,
    verbose: bool = False,
    **overrides: Any,
) -> Result:
    """Solve a convex quadratic program.

    `warm_start` is an earlier result, or a mapping with any of x, y, y_eq and z; one that does not
    fit raises `InputError`. `on_iteration` receives each trace row as it is made, and stops the
    solve by returning True. `on_phase` receives a short phrase as each stage begins. `verbose`
    prints a log. Any other keyword is a setting, laid over `settings`.
    """
    problem = checked_problem(problem)
    engine = _borrow_engine(problem, checked_settings(settings, overrides))
    start = None if warm_start is None else WarmStart.fit(warm_start, problem)
    if verbose:
        result = logged_solve(engine, start, on_iteration, on_phase)
    else:
        result = engine.solve(start, on_iteration, on_phase)
    if engine.workspace.dense and engine.is_small and engine.workspace.rows <= SPARE_ROWS:
        _spare.append(engine)
    else:
        engine.workspace.release()
    return result


def _borrow_engine(problem: Snapshot, settings: Settings) -> Engine:
    """The last tiny solve's, if it suits: making one takes as long as such a solve."""
    try:
        engine = _spare.pop()
    except IndexError:
        return engine_for(problem, settings, {})
    if engine.settings is not settings or engine.workspace.n != problem.q.size:
        return engine_for(problem, settings, {})
    refuse_unfit(settings, problem)
    engine.workspace.take(problem, new_matrices=True)
    return engine


def logged_solve(
    engine: Engine,
    start: WarmStart | bool | None,
    on_iteration: Callable[[TraceRow], Any] | None,
    on_phase: Callable[[str], Any] | None = None,
) -> Result:
    chosen = engine.settings.model_dump(exclude_defaults=True)
    log = Log(engine.workspace.problem.size, chosen, on_iteration)
    result = engine.solve(start, log.row, on_phase)
    log.finish(result)
    return result


def engine_for(problem: Problem, settings: Settings | None, overrides: dict[str, Any]) -> Engine:
    """Check the arguments of a public call, and have the compiled code ready."""
    problem, settings = checked_problem(problem), checked_settings(settings, overrides)
    load_core()
    return new_engine(problem, settings)


def new_engine(problem: Snapshot, settings: Settings) -> Engine:
    if not settings.relax:
        return Engine(problem, settings)
    from .relaxing.engine import RelaxingEngine

    return RelaxingEngine(problem, settings)


@cache
def load_core() -> None:
    """Load what a solve needs, before its clock starts."""
    library.load()
    with blas_threads(1):  # finding the libraries takes longer than a small solve
        pass


def checked_problem(problem: Problem) -> Snapshot:
    if not isinstance(problem, Problem):
        raise TypeError("problem must be a Problem: use Problem(...) or read_problem(path).")
    return problem._snapshot()


def checked_settings(settings: Settings | None, overrides: dict[str, Any]) -> Settings:
    if not isinstance(settings := _DEFAULTS if settings is None else settings, Settings):
        raise TypeError("settings must be a Settings, such as Settings(backend='minres').")
    if not overrides:
        return settings
    if _HASHABLE.issuperset(map(type, overrides.values())):
        return _remembered(settings, **overrides)
    return _laid_over(settings, **overrides)


def _laid_over(settings: Settings, /, **overrides: Any) -> Settings:
    for key in overrides:
        if key not in _NAMES:
            raise InputError(f"Unknown setting {shorten(key)}: {suggest(key, _NAMES)}")
    return Settings(**(settings.model_dump(exclude_unset=True) | overrides))


_remembered = lru_cache(maxsize=32, typed=True)(_laid_over)
_HASHABLE = frozenset((str, int, float, bool, type(None)))
