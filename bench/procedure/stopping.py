"""Checks with `on_fail = "stop"`, which end the steps as soon as they are sure to fail."""

from collections.abc import Callable, Sequence

from bench.errors import StepFailedError
from bench.procedure.measurement import Measurement
from bench.record import Row
from bench.runtime import Bench


class CheckStoppedError(StepFailedError):
    """No `expect_failure` covers it."""


class CheckStops:
    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._is_armed = True

    def disarm(self) -> None:
        """Every step of a teardown runs to its end."""
        self._is_armed = False
        self._bench.loop.interrupt(None)

    def listener(self, measurement: Measurement) -> Callable[[Row], None]:
        """Feeds a measurement, and interrupts the step if need be."""
        if not measurement.stops_on_fail:
            return measurement.add_row

        def add_row(row: Row) -> None:
            measurement.add_row(row)
            if self._is_armed and measurement.has_failed_for_good(self._bench.time_s):
                self._bench.loop.interrupt(self._stop(measurement))

        return add_row

    def judge(self, measurements: Sequence[Measurement]) -> None:
        """At the end of their step. Raises StepFailedError."""
        for measurement in measurements:
            if self._is_armed and measurement.stops_on_fail and not measurement.result().passed:
                raise self._stop(measurement)

    def _stop(self, measurement: Measurement) -> CheckStoppedError:
        self._is_armed, check = False, measurement.result()
        if self._bench.loop.is_running:
            self._bench.halt()
        return CheckStoppedError(
            f"the check {check.name!r} stops the run: {check.spelt_value}, "
            f"wanted {check.spelt_limits}"
        )
