"""Keeping the host and the interpreter out of a real-time loop's way."""

import gc
import logging
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from bench.errors import InputError
from bench.record import Scheduling

_log = logging.getLogger(__name__)

# How long another thread, such as the console's, may keep the interpreter from the loop.
_SWITCH_INTERVAL_S = 100e-6
_YOUNG_OBJECTS = 700
_COLLECTIONS_PER_OLDER = 10


def check_scheduling(wanted: Scheduling) -> None:
    if wanted.priority is not None and not 1 <= wanted.priority <= 99:
        raise InputError(f"--priority: give 1 to 99, not {wanted.priority}.")
    if wanted.cpu is not None and sys.platform == "linux":
        if wanted.cpu not in (allowed := sorted(os.sched_getaffinity(0))):
            raise InputError(f"--cpu: this process may use {allowed}, and not {wanted.cpu}.")


@contextmanager
def scheduled(wanted: Scheduling) -> Iterator[Scheduling]:
    """Give this thread the priority and the core that are allowed, and say which those are."""
    with ExitStack() as restore:
        yield Scheduling(
            _granted("real-time priority", wanted.priority, _raise_priority, restore),
            _granted("a core of its own", wanted.cpu, _pin, restore),
        )


@contextmanager
def undisturbed() -> Iterator[Callable[[], None]]:
    """Garbage is collected only by the function given, which is for the time just after a tick.

    What exists already is set aside, so that no collection has much to look through.
    """
    collections = 0

    def collect() -> None:
        nonlocal collections
        if gc.get_count()[0] > _YOUNG_OBJECTS:
            collections += 1
            gc.collect(sum(collections % _COLLECTIONS_PER_OLDER**age == 0 for age in (1, 2)))

    with ExitStack() as restore:
        if gc.isenabled():  # Otherwise an enclosing run has done all this.
            restore.callback(sys.setswitchinterval, sys.getswitchinterval())
            restore.callback(gc.enable)
            restore.callback(gc.unfreeze)
            sys.setswitchinterval(_SWITCH_INTERVAL_S)
            gc.disable()
            gc.freeze()
        yield collect


def _granted(
    what: str, value: int | None, ask: Callable[[int, ExitStack], None], restore: ExitStack
) -> int | None:
    if value is None:
        return None
    try:
        if sys.platform != "linux":
            raise OSError(0, "it is offered only on Linux")
        ask(value, restore)
    except OSError as error:
        _log.warning("The loop runs without %s: %s.", what, error.strerror)
        return None
    return value


def _raise_priority(priority: int, restore: ExitStack) -> None:
    # Threads that start later go back to the ordinary policy. Only root can clear that flag.
    reset = os.SCHED_RESET_ON_FORK
    before = os.sched_getscheduler(0) | reset, os.sched_getparam(0)
    os.sched_setscheduler(0, os.SCHED_FIFO | reset, os.sched_param(priority))
    restore.callback(os.sched_setscheduler, 0, *before)


def _pin(cpu: int, restore: ExitStack) -> None:
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {cpu})
    restore.callback(os.sched_setaffinity, 0, before)
