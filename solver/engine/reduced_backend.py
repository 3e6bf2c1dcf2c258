"""The one backend of a problem with semidefinite cones."""

import numpy as np

from ..backends.backend import SCHUR
from ..backends.elimination import Elimination
from ..backends.naming import find_naming
from ..iteration.run import Run
from ..model.settings import Settings
from ..native.records import view
from .backend_choice import Backends


class ReducedBackend(Backends):
    """It factorizes in float64, and has no stronger one to move to."""

    def __init__(self, run: Run, settings: Settings) -> None:
        super().__init__(run, settings)
        self._data = run.form.data
        self._plan: tuple[bytes, ...] = ()

    @property
    def is_settled(self) -> bool:
        """Never, since a new bound or cost can change what is eliminated."""
        return False

    def factors_q_cheaply(self) -> bool:
        return False

    def _factorize(self, settled: bool = False) -> None:
        frames, backend = self._framed.congruences, self._backend
        naming = find_naming(self._framed, self._data.n)
        starts = view(frames.start, frames.count + 1, np.int32)
        plan = *naming.key(), starts.tobytes(), bytes(frames)
        if self._memory is None or plan != self._plan:
            self._memory = None
            self._memory = made = Elimination(self._framed, naming)
            self._plan, self._kkt.prepared = plan, False
            backend.schur, backend.sparse = made.schur, made.factor.factors
        backend.kind, backend.single, backend.solves_per_preparation = SCHUR, False, 0.0
        self._kkt.provisional = False

    def begin(self) -> None:
        self._factorize()
