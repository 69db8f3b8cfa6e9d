"""A run's timing, as its result gives it."""

from bench.record import DeviceTiming, Durations, LoopSummary, Scheduling
from bench.runtime.rig import Rig
from bench.runtime.scheduling.cycle import Cycle
from bench.runtime.scheduling.histogram import Microseconds


def summarise(
    cycle: Cycle, rig: Rig, rate_hz: float, missed: int, scheduling: Scheduling
) -> LoopSummary:
    return LoopSummary(
        rate_hz=rate_hz,
        ticks=cycle.lateness.count,
        missed=missed,
        lateness_p99_us=cycle.lateness.percentile(99),
        failed_exchanges={handler.name: handler.failed_exchanges for handler in rig.handlers},
        lateness_us=_durations(cycle.lateness),
        tick_cost_us=_durations(cycle.cost),
        devices={
            handler.name: DeviceTiming(
                _durations(handler.round_trip),
                _durations(handler.age),
                _durations(handler.sample_to_command),
            )
            for handler in rig.handlers
        },
        scheduling=scheduling,
    )


def _durations(seen: Microseconds) -> Durations | None:
    return Durations(seen.percentile(50), seen.percentile(99), seen.longest) if seen.count else None
