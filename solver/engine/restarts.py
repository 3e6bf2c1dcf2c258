"""What a solve changes before it starts again, when its cold start has stalled."""

import numpy as np

from ..iteration.run import take_data, take_form
from ..lowering.boosts import LOPSIDED
from ..native.jit import Floats
from ..native.records import address
from ..prepare.form import FROM_FACTORS, LARGE_OBJECTIVE, Adjustments
from ..prepare.other_units import OtherUnits
from .backend_choice import Backends
from .workspace import Workspace

RESTARTS = 3
"""The most that one solve makes."""


class Restarts:
    """The first gives up any short cut. The others change units, as the stalled point suggests.

    `lift` is the share of its diagonal that a rounded Q lacks to be convex.
    """

    def __init__(self, workspace: Workspace, backends: Backends | None, lift: float) -> None:
        self._workspace, self._run, self._backends = workspace, workspace.run, backends
        self._lift, self._left, self._sizes = lift, RESTARTS, [np.inf]

    @property
    def runs_away(self) -> bool:
        """Whether x has twice outgrown a boost of its cones."""
        sizes = np.array(self._sizes)
        return bool(np.count_nonzero(sizes[1:] > LOPSIDED * sizes[:-1]) >= 2)

    def next(self, w: Floats, may_rescale: bool) -> str | None:
        """Make the next change and name it, if there is one. `w` is the last multipliers."""
        self._left -= 1
        if self._left == RESTARTS - 1 and (event := self._without_short_cuts()):
            return event
        if self._left < 0 or not may_rescale:
            return None
        lowered = self._workspace.lowered
        x = self._workspace.current_point()[0].copy()
        self._sizes.append(np.abs(x).max() if lowered else np.inf)
        if self.runs_away:
            return None
        if self._left and (how := self._even_cones(x) or self._rescale(w)):
            return f"restart with {how}"
        self._left = 0
        self._adjust(balancing=LARGE_OBJECTIVE)
        return "restart with the objective rescaled"

    def _without_short_cuts(self) -> str | None:
        switch = self._backends.settle() if self._backends else None
        if not self._lift:
            return switch and f"restart, and {switch}"
        self._run.judge.tolerance.rounding_of_q = 2.0 * self._lift
        self._adjust(lift=self._lift)
        return "restart with Q made convex"

    def _even_cones(self, x: Floats) -> str | None:
        """Boost each lopsided cone to be even at x."""
        workspace, tolerance = self._workspace, self._run.judge.tolerance
        if not (evened := workspace.lowered and workspace.lowered.evened_at(x)):
            return None
        stake, curved = tolerance.stake, tolerance.curved_stake
        workspace.boost_cones(evened)
        take_data(self._run)
        tolerance.stake = min(stake, tolerance.stake)  # these units come from a point
        tolerance.curved_stake = min(curved, tolerance.curved_stake)
        self._refit()
        return "the cones evened out"

    def _rescale(self, w: Floats) -> str | None:
        """Huge duals show which units are wrong, or else a huge x does, or else the entries do."""
        workspace, form = self._workspace, self._run.form
        K, starts = form.data, workspace.lowered.starts if workspace.lowered else np.zeros(1, int)
        units = OtherUnits(workspace.off_diagonal(K)[K.n :, : K.n], np.diff(starts))
        for how, find in (
            ("the rows weighed by their duals", lambda: units.weighed(w[K.n :])),
            ("each variable in its own size", lambda: units.sized(workspace.scaled_x())),
            ("the entries evened out", units.evened),
        ):
            if (factors := find()) is not None:
                self._factors = factors * workspace.reals(form.scaling.balance, K.size)
                self._adjust(balancing=FROM_FACTORS, factors=address(self._factors))
                return how
        return None

    def _adjust(self, **departures: float) -> None:
        self._run.adjustments = Adjustments(**departures)
        take_form(self._run)
        self._refit()

    def _refit(self) -> None:
        self._run.new_matrices = True  # the next solve must make the usual form afresh
        if self._backends and self._run.rebuilt:
            self._backends.refit()
            self._backends.settle()
