"""The threads that share a batch."""

import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from ..linalg.blas_threads import blas_threads
from ..model.problem import Snapshot
from ..model.settings import Settings
from .engine import Engine

GLANCE_SECONDS = 0.05
"""The calling thread wakes this often, since not every platform lets a signal end a wait."""


class Crew:
    """The threads of one batch, and their engines. Ctrl-C or an error in any one stops them all."""

    def __init__(self, settings: Settings, make: Callable[[Snapshot, Settings], Engine]) -> None:
        self._make = make
        self.threads, self.settings = settings.threads, _for_one_member(settings)
        self._engines: dict[int, Engine] = {}
        self._spare: list[Engine] = []
        self.is_stopped = False

    def spare_engine(self, problem: Snapshot) -> Engine:
        """One that the first thread to need an engine will get."""
        self._spare.append(engine := self._make(problem, self.settings))
        return engine

    def new_engine(self, problem: Snapshot) -> Engine:
        self._engines.pop(threading.get_ident(), None)
        return self.engine(problem)

    def engine(self, problem: Snapshot) -> Engine:
        """The calling thread's own, which is made for `problem` if it has none."""
        if (thread := threading.get_ident()) not in self._engines:
            try:
                self._engines[thread] = self._spare.pop()
            except IndexError:
                self._engines[thread] = self._make(problem, self.settings)
        return self._engines[thread]

    def map(self, task: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
        if self.threads == 1:
            return blas_threads(1).run(list, map(task, items))
        done = list(items)
        waiting = iter(range(len(done)))

        def work() -> None:
            while not self.is_stopped and (at := next(waiting, None)) is not None:
                done[at] = task(done[at])

        self._in_threads(work, min(self.threads, len(done)))
        return done

    def _in_threads(self, work: Callable[[], None], count: int) -> None:
        """Without futures, since Ctrl-C in a wait for those can leave one of them locked."""
        endings: SimpleQueue[BaseException | None] = SimpleQueue()

        def shift() -> None:
            try:
                endings.put(blas_threads(1).run(work))
            except BaseException as error:
                endings.put(error)

        threads = [threading.Thread(target=shift) for _ in range(count)]
        try:
            for thread in threads:
                thread.start()
            while count:
                error = None
                with suppress(Empty):
                    error, count = endings.get(timeout=GLANCE_SECONDS), count - 1
                if error is not None:
                    raise error
        finally:
            self.is_stopped = True
            for thread in threads:
                while thread.is_alive():
                    for engine in self._engines.copy().values():
                        engine.call_off()
                    thread.join(GLANCE_SECONDS)


def _for_one_member(settings: Settings) -> Settings:
    if settings.threads == 1 and not settings.diagnostics:
        return settings
    return settings.model_copy(update={"threads": 1, "diagnostics": False})
