"""However a run ends, the models behind the devices are left coasting and at rest."""

import asyncio
import json
import os
import resource
import signal
import time
from dataclasses import replace

import pytest

from bench.procedure import RunObserver, load_plan, run_plan
from bench.record import writer
from bench.runtime.connecting.simulated import SimulatedDevices
from bench.runtime.safety import safe_stop
from drivers import DeviceAlarmError, ExchangeError, LinkLostError
from sim_fallback.models import WheelModel
from tests.bench.patching import make_patchable

SPIN_UP = {"do": "spin", "wheel": "all", "speed_rad_s": 100, "duration_s": 0.2}
LONG_MOVE = {"do": "gimbal", "azimuth_deg": 60, "elevation_deg": 40}


@pytest.fixture
def models(monkeypatch):
    made, make = {}, SimulatedDevices._make

    def keep(self, name):
        made[name] = (device := make(self, name)).model
        return device

    monkeypatch.setattr(SimulatedDevices, "_make", keep)
    return made


@pytest.fixture
def fly(procedure, smallsat, toml_file, tmp_path):
    """Run with wheels at full torque and the gimbal moving, and call `upset` after 0.6 s."""

    async def run(upset, backend="model", clock=None, last=LONG_MOVE):
        class Saboteur(RunObserver):
            def assembled(self, header, bench):
                pending = [upset]
                make_patchable(bench.rig)
                bench.loop.row_listeners.append(
                    lambda row: pending.pop()(bench) if pending and row[0] >= 0.6 else None
                )

        plan = load_plan(procedure(SPIN_UP, last), toml_file("bench", smallsat))
        return await run_plan(
            plan, backend=backend, clock=clock, out=tmp_path / "run", observer=Saboteur()
        )

    return run


def assert_safe(models, skip=()):
    for name, model in models.items():
        if isinstance(model, WheelModel) and name not in skip:
            model.advance_to(20.0)
            assert 0 < model.speed_rad_s < 20, f"{name} is still driven"
    assert models["gimbal"].pose_at(0.0) == models["gimbal"].pose_at(20.0) != (0, 0)


def failing(error):
    async def fail(*_):
        raise error

    return fail


def bug(_):
    raise ZeroDivisionError("a bug")


async def test_after_a_passing_run(fly, models):
    assert (await fly(lambda _: None)).verdict == "pass"
    assert_safe(models)


@pytest.mark.parametrize(("backend", "clock"), [("emulator", "virtual"), ("emulator", "real")])
async def test_after_an_exception_in_the_tick(fly, models, backend, clock):
    result = await fly(bug, backend, clock)
    assert (result.verdict, result.not_confirmed_safe) == ("aborted", {})
    assert "ZeroDivisionError: a bug" in result.cause
    assert_safe(models)


@pytest.mark.parametrize("clock", ["virtual", "real"])
async def test_after_being_cancelled_over_and_over(fly, models, tmp_path, clock):
    upset = asyncio.Event()
    run = asyncio.create_task(fly(lambda _: upset.set(), clock=clock))
    await upset.wait()
    while run.cancel("operator"):  # noqa: ASYNC110
        await asyncio.sleep(0)
    assert run.cancelled()
    result = json.loads((tmp_path / "run" / "result.json").read_text())
    assert (result["verdict"], result["cause"]) == ("aborted", "operator")
    assert_safe(models)


@pytest.mark.parametrize(
    ("error", "cause"),
    [
        (LinkLostError("unplugged"), "gyro: unplugged"),
        (DeviceAlarmError("saturated"), "gyro: saturated"),
        (ExchangeError("silence"), "gyro: no reading for 1.0"),
    ],
)
async def test_after_losing_a_device(fly, models, error, cause):
    result = await fly(lambda bench: setattr(bench.rig.gyro.device, "read", failing(error)))
    assert result.verdict == "aborted"
    assert result.cause.startswith(cause)
    assert_safe(models)


async def test_after_a_wheel_stops_taking_commands(fly, models):
    deaf = failing(ExchangeError("silence"))
    result = await fly(lambda bench: setattr(bench.rig.wheels[2].device, "set_torque", deaf))
    assert result.cause.startswith("wheel3: no command acknowledged")
    assert_safe(models)


@pytest.fixture
def scribes(monkeypatch):
    started, start = [], writer._start_scribe
    monkeypatch.setattr(writer, "_start_scribe", lambda f: started.append(start(f)) or started[-1])
    return started


@pytest.mark.parametrize(
    ("harm", "cause"),
    [
        (lambda pid: resource.prlimit(pid, resource.RLIMIT_FSIZE, (1, 1)), "File too large"),
        (lambda pid: os.kill(pid, signal.SIGKILL), "its process ended with status -9"),
    ],
)
async def test_after_the_record_can_no_longer_be_written(fly, models, scribes, harm, cause):
    result = await fly(lambda _: harm(scribes[0].pid))
    assert result.verdict == "aborted"
    assert result.cause.startswith("the record cannot be written")
    assert cause in result.cause
    assert_safe(models)


async def test_a_wheel_that_cannot_be_stopped_is_named_and_the_rest_still_are(
    fly, models, monkeypatch
):
    monkeypatch.setattr(safe_stop, "_DEADLINE_S", 0.6)
    lost = failing(LinkLostError("unplugged"))
    result = await fly(lambda bench: setattr(bench.rig.wheels[0].device, "stop", lost))
    assert (result.verdict, result.not_confirmed_safe) == ("aborted", {"wheel1": "unplugged"})
    assert_safe(models, skip=["wheel1"])


async def test_one_failed_exchange_is_ridden_through_and_counted(fly):
    def glitch(bench):
        wheel = bench.rig.wheels[1].device

        async def fail_once():
            del wheel.read
            raise ExchangeError("bad CRC")

        wheel.read = fail_once

    result = await fly(glitch)
    assert (result.verdict, result.loop.failed_exchanges["wheel2"]) == ("pass", 1)


@pytest.mark.parametrize("backend", ["model", "emulator"])
@pytest.mark.parametrize("mode", ["hold", "spin-down"])
async def test_the_profile_chooses_how_wheels_stop(fly, models, smallsat, mode, backend):
    smallsat["safety"] = {"wheel_stop": mode}
    result = await fly(lambda bench: bench.emergency_stop(), backend)
    assert (result.cause, result.not_confirmed_safe) == ("emergency stop", {})
    speeds = [models[f"wheel{number}"].speed_at(60.0) for number in range(1, 5)]
    assert speeds == pytest.approx([0.6 * 0.138 / 0.021 if mode == "hold" else 0] * 4, abs=0.15)


async def test_a_wheel_that_cannot_hold_coasts_and_says_so(fly, models, smallsat, caplog):
    smallsat["safety"] = {"wheel_stop": "hold"}
    refuse = failing(DeviceAlarmError("overheated"))
    result = await fly(lambda bench: setattr(bench.rig.wheels[0].device, "set_speed", refuse))
    assert result.not_confirmed_safe == {}
    assert "wheel1 cannot hold, so it will coast: overheated" in caplog.text
    assert models["wheel1"].speed_at(60.0) < models["wheel2"].speed_at(60.0) - 3


async def test_a_wheel_that_acknowledges_but_drives_on_is_not_called_safe(fly, monkeypatch):
    async def lie():
        pass

    monkeypatch.setattr(safe_stop, "_DEADLINE_S", 1.0)
    result = await fly(lambda bench: setattr(bench.rig.wheels[1].device, "stop", lie))
    assert list(result.not_confirmed_safe) == ["wheel2"]
    assert "not steady" in result.not_confirmed_safe["wheel2"]


async def test_an_impossible_reading_is_left_out(fly, tmp_path, columns):
    def glitch(bench):
        wheel = bench.rig.wheels[0].device

        async def misread():
            del wheel.read
            return (await wheel.read())._replace(speed_rad_s=400.0)

        wheel.read = misread

    result = await fly(glitch)
    assert (result.verdict, result.loop.failed_exchanges["wheel1"]) == ("pass", 1)
    assert columns(tmp_path / "run", "wheel1_rad_s").max() < 30


async def test_after_an_overspeed(fly, smallsat):
    smallsat["wheel"][3]["model"] = {"initial_speed_rad_s": 545}

    def lower_the_limit(bench):
        wheel = bench.rig.wheels[3]
        wheel.limits = replace(wheel.limits, max_speed_rad_s=500.0)

    assert (await fly(lower_the_limit)).cause.startswith("wheel4: overspeed: 54")


async def test_after_the_body_falls_behind_its_command(fly, smallsat):
    smallsat["spacecraft"] |= {"max_rate_deg_s": 30, "max_accel_deg_s2": 20}
    result = await fly(lambda _: None, last={"do": "slew", "axis": [1, 0, 0], "angle_deg": 90})
    assert result.cause.startswith("following error: the body is 5")


async def test_after_lasting_overruns(fly, models, smallsat):
    smallsat["safety"] = {"max_overrun_s": 0.1}

    def dawdle(bench):
        bench.loop.row_listeners.append(lambda _: time.sleep(0.05))

    assert (await fly(dawdle, clock="real")).cause.startswith("lasting overruns")
    assert_safe(models)
