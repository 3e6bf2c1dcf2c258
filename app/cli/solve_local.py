"""`iqp solve` in this process."""

import signal
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba.core import event

import solver
from app.cli.solve_report import say
from solver.readers.submission import read_file


class _CompileNote(event.Listener):
    """Explains the wait, once. numba sends this event only for a kernel that is not cached."""

    told = False

    def on_start(self, _: event.Event) -> None:
        if not self.told:
            self.told = True
            say(
                "Compiling the solver's kernels. This can take a minute or more and counts in the "
                "times below; later runs load them from disk.",
                err=True,
            )

    def on_end(self, _: event.Event) -> None:
        """Nothing to add: the iterations show that the wait is over."""


def solve_here(
    file: Path, settings: dict[str, Any], on_iteration: Callable[[Any], None] | None
) -> dict[str, Any]:
    """The result as JSON values."""
    # Python's own handler would wait for the running kernel, and there is nothing to clean up.
    previous = signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        with event.install_listener("numba:compile", _CompileNote()):
            found = read_file(file, settings)
            if found.settings.time_limit is not None:
                from solver.warmup import warm_up

                warm_up()  # or compiling would use up the limit
            return solver.solve(
                found.problem,
                found.settings,
                warm_start=found.warm_start,
                on_iteration=on_iteration,
            ).to_dict()
    finally:
        signal.signal(signal.SIGINT, previous)
