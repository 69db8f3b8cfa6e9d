"""Work on a disk that may stall, done where it cannot hold up the event loop."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Generic, TypeVar

_Result = TypeVar("_Result")


class DiskWork(Generic[_Result]):
    """Begins at once, in a thread that the process does not wait for when it ends."""

    def __init__(self, work: Callable[["DiskWork[_Result]"], _Result]) -> None:
        self.outcome: Future[_Result] = Future()
        self.is_abandoned = False
        self._progress_s = time.monotonic()
        threading.Thread(target=self._run, args=[work], name="disk", daemon=True).start()

    def note_progress(self) -> None:
        self._progress_s = time.monotonic()

    def is_over(self, patience_s: float) -> bool:
        """Whether it has ended, or has been abandoned for making no progress for so long."""
        if not self.outcome.done() and time.monotonic() - self._progress_s > patience_s:
            self.is_abandoned = True
        return self.is_abandoned or self.outcome.done()

    def result(self) -> _Result:
        """Once it is over. Raises what the work raised, or TimeoutError."""
        if self.is_abandoned:
            raise TimeoutError("the disk has stalled")
        return self.outcome.result()

    def _run(self, work: Callable[["DiskWork[_Result]"], _Result]) -> None:
        try:
            self.outcome.set_result(work(self))
        except Exception as error:
            self.outcome.set_exception(error)
