"""What keeps a real-time loop punctual, and what a run says of its timing."""

import asyncio
import gc
import os
import sys
import weakref

import pytest

from bench.errors import InputError
from bench.procedure import RunObserver, load_plan, run_plan
from bench.profile import load_profile
from bench.record import Scheduling
from bench.runtime.connecting.emulator_process import separable
from bench.runtime.scheduling.clock import RealClock
from bench.runtime.scheduling.host import undisturbed
from bench.runtime.scheduling.precise_timer import precise_timer

HOLD = {"do": "hold", "duration_s": 0.3}
WHEELS = ["wheel1", "wheel2", "wheel3", "wheel4"]


async def test_the_ticks_clock_never_wakes_early_and_lets_others_run_when_late():
    with precise_timer(RealClock()) as clock:
        for deadline_s in (0.0001, 0.0015, 0.0016, 0.0042):
            await clock.sleep_until(deadline_s)
            assert clock.now() >= deadline_s
        other = asyncio.create_task(asyncio.sleep(0))
        await clock.sleep_until(0.0)
        await clock.sleep_until(0.0)
        assert other.done()


def test_garbage_waits_for_its_turn_and_the_interpreter_is_left_as_found():
    class Knot:
        def __init__(self):
            self.itself = self

    interval_s = sys.getswitchinterval()
    with undisturbed() as collect:
        knots = [weakref.ref(Knot()) for _ in range(5000)]
        assert all(knot() for knot in knots)
        collect()
        assert not any(knot() for knot in knots)
    assert (gc.isenabled(), gc.get_freeze_count()) == (True, 0)
    assert sys.getswitchinterval() == pytest.approx(interval_s, abs=1e-6)


async def test_the_loop_is_pinned_for_the_run_alone(procedure, tmp_path):
    class Spy(RunObserver):
        def assembled(self, header, bench):
            bench.loop.row_listeners.append(lambda _: seen.append(os.sched_getaffinity(0)))

    seen, before = [], os.sched_getaffinity(0)
    wanted = Scheduling(cpu=max(before))
    options = {"backend": "model", "clock": "real", "out": tmp_path / "run", "observer": Spy()}
    result = await run_plan(load_plan(procedure(HOLD)), scheduling=wanted, **options)
    assert (result.loop.scheduling, seen[-1]) == (wanted, {max(before)})
    assert os.sched_getaffinity(0) == before


async def test_a_refused_priority_is_warned_of_and_not_claimed(procedure, monkeypatch, caplog):
    def refuse(*_):
        raise PermissionError(1, "Operation not permitted")

    monkeypatch.setattr(os, "sched_setscheduler", refuse)
    options = {"backend": "model", "clock": "real", "recorded": False}
    result = await run_plan(load_plan(procedure(HOLD)), scheduling=Scheduling(50), **options)
    assert (result.verdict, result.loop.scheduling) == ("pass", Scheduling())
    assert "without real-time priority: Operation not permitted" in caplog.text


@pytest.mark.parametrize("wanted", [Scheduling(priority=100), Scheduling(cpu=4096)])
async def test_impossible_scheduling_is_bad_input(procedure, wanted):
    with pytest.raises(InputError, match=r"--priority|--cpu"):
        await run_plan(load_plan(procedure(HOLD)), scheduling=wanted)


async def test_sample_ages_follow_from_the_rates_and_only_links_have_round_trips(
    procedure, smallsat, toml_file, tmp_path
):
    smallsat["gimbal"]["backend"] = "model"
    plan = load_plan(procedure(HOLD), toml_file("bench", smallsat))
    loop = (await run_plan(plan, out=tmp_path / "run")).loop
    wheel, gimbal = loop.devices["wheel1"], loop.devices["gimbal"]
    assert (wheel.sample_age_us.max, gimbal.sample_age_us.max) == (10_000, 40_000)
    assert gimbal.sample_age_us.p50 == pytest.approx(20_000, rel=0.02)
    assert gimbal.round_trip_us is None
    assert 0 < wheel.round_trip_us.p50 <= wheel.round_trip_us.p99 <= wheel.round_trip_us.max
    assert loop.lateness_us.max == 0 < loop.tick_cost_us.p50
    assert "wheel1 round trip" in (tmp_path / "run/report.html").read_text()


@pytest.mark.parametrize(
    ("emulated", "hardware", "leaving"),
    [
        ([*WHEELS, "gimbal", "gyro"], [], [*WHEELS, "gimbal", "gyro"]),
        ([*WHEELS, "gyro"], ["gimbal"], WHEELS),
        ([*WHEELS, "gimbal"], [], WHEELS),
        (["gimbal"], [*WHEELS, "gyro"], ["gimbal"]),
    ],
)
def test_a_simulated_gyro_stays_with_its_table(emulated, hardware, leaving):
    assert separable(load_profile(), emulated, hardware) == leaving


async def test_emulators_leave_the_process_unless_they_are_to_have_faults(procedure, tmp_path):
    fault = {"device": "wheel2", "kind": "drop", "at_s": 0.1, "count": 1}
    plan = load_plan(procedure(HOLD | {"duration_s": 0.8}, fault=[fault]))
    result = await run_plan(plan, clock="real", emulators_apart=True, out=tmp_path / "run")
    assert (result.verdict, result.not_confirmed_safe) == ("pass", {})
    staying = [name for name, device in result.devices.items() if "process" not in device.reason]
    assert staying == ["wheel2"]
    assert {device.backend for device in result.devices.values()} == {"emulator"}
    assert result.loop.failed_exchanges["wheel2"] >= 1


async def test_an_emulated_gyro_streams_on_after_lost_samples(procedure, tmp_path):
    faults = [{"device": "gyro", "kind": "drop", "at_s": 0.1 * n, "count": 1} for n in (1, 2, 3)]
    plan = load_plan(procedure(HOLD | {"duration_s": 1.4}, fault=faults))
    result = await run_plan(plan, clock="real", out=tmp_path / "run")
    assert (result.verdict, result.cause) == ("pass", None)


async def test_an_emulator_that_fails_while_streaming_says_why(
    procedure, smallsat, toml_file, tmp_path, caplog
):
    class Saboteur(RunObserver):
        def event(self, event):
            if event.kind == "step":
                self.emulator._model = None

        def assembled(self, header, bench):
            self.emulator = bench.rig.simulated.made["gyro"].emulator

    smallsat["wheel_defaults"]["backend"] = smallsat["gimbal"]["backend"] = "model"
    plan = load_plan(procedure(HOLD | {"duration_s": 60}), toml_file("bench", smallsat))
    result = await run_plan(plan, clock="real", out=tmp_path / "run", observer=Saboteur())
    assert result.cause.startswith("gyro: no reading")
    assert "An emulator has failed: 'NoneType'" in caplog.text
