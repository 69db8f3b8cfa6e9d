"""Hamlib's real back ends, judged by what reaches a mock controller."""

import asyncio
from contextlib import AsyncExitStack, asynccontextmanager
from math import degrees, radians, sin
from time import monotonic

import pytest
import tomli_w

from bench.devices import Wiring
from bench.devices.rotctld import RotctldSettings
from bench.procedure import load_plan, run_plan
from drivers import DeviceError, GimbalMove
from sim_fallback.models import AxisParameters
from tests.drivers.rotctld.controllers import RATE_DEG_S, Gs232b, Spid, behind_rotctld
from tests.mosquitto import HOST


@asynccontextmanager
async def opened(port, travel_deg=(0, 90), counts=360, **keys):
    keys = {"type": "rotctld", "host": HOST, "tcp_port": port, "timeout_s": 20} | keys
    axes = [AxisParameters(*map(radians, t), 0.1, 1, counts) for t in (travel_deg, (0, 90))]
    async with AsyncExitStack() as cleanup:
        gimbal = RotctldSettings.model_validate(keys).build(axes, Wiring(monotonic, cleanup))
        cleanup.push_async_callback(gimbal.close)
        await gimbal.open()
        yield gimbal


def to(azimuth_deg, elevation_deg=0):
    return GimbalMove(radians(azimuth_deg), radians(elevation_deg), 0.1, 0.1)


async def fly(folder, port, counts, target_deg, **driver):
    axis = {"max_rate_deg_s": RATE_DEG_S, "max_accel_deg_s2": 20, "counts_per_turn": counts}
    gimbal = {
        "role": "antenna",
        "driver": {"type": "rotctld", "host": HOST, "tcp_port": port, **driver},
        "azimuth": {"min_deg": -90, "max_deg": 90, **axis},
        "elevation": {"min_deg": 0, "max_deg": 90, **axis},
    }
    profile = {"spacecraft": {"max_rate_deg_s": 1, "max_accel_deg_s2": 1}, "gimbal": gimbal}
    step = {"do": "gimbal", "azimuth_deg": target_deg[0], "elevation_deg": target_deg[1]}
    (folder / "bench.toml").write_text(tomli_w.dumps(profile))
    (folder / "move.toml").write_text(tomli_w.dumps({"step": [{"name": "move", **step}]}))
    plan = load_plan(folder / "move.toml", folder / "bench.toml")
    result = await run_plan(plan, backend="hardware", yes=True, out=folder / "run")
    assert (result.verdict, result.not_confirmed_safe) == ("pass", {}), result.cause


async def test_a_gs232_flies_across_the_benchs_zero_the_short_way(program, tmp_path):
    controller = Gs232b(183, 10)
    with behind_rotctld(program, controller) as port:
        await fly(tmp_path, port, 360, (-3.3, 12.6), azimuth={"zero_deg": 180})
    assert controller.targets[-1] == controller.position() == (177, 13)
    assert set(controller.targets) <= {(183, 10), (177, 13)}
    assert controller.stops
    assert not controller.strange


async def test_a_slow_spid_flies_with_the_drivers_default_keys_and_is_confirmed_at_rest(
    program, tmp_path
):
    controller = Spid(2, 10)
    with behind_rotctld(program, controller) as port:
        await fly(tmp_path, port, 720, (-3.1, 12.4))
    assert controller.targets[-1] == controller.position() == (-3, 12.5)
    assert set(controller.targets) <= {(2, 10), (-3, 12.5)}
    assert controller.stops
    assert not controller.strange


@pytest.mark.parametrize(
    ("model", "options", "travel_deg", "cause"),
    [
        (603, (), (-10, 90), "0 to 450 deg.*needs -10 to 90.*adds 360 deg"),
        (601, (), (-10, 90), "adds 360 deg"),
        (603, ("-o", "-10"), (0, 90), "allows azimuth 10 to 440 deg.*daemon_offset_deg"),
        (603, ("-o", "-10", "-C", "max_az=360"), (0, 90), "may hide an offset"),
        (901, ("-o", "10"), (0, 540), "to 530 deg.*daemon_offset_deg"),
        (603, ("-C", "south_zero=1"), (0, 90), "south_zero"),
        (801, (), (0, 90), "has no stop command"),
        (201, (), (0, 90), "reports no position"),
        (611, (), (0, 90), "one axis"),
    ],
)
async def test_what_would_go_wrong_is_refused_with_its_cause(
    program, model, options, travel_deg, cause
):
    controller = Gs232b(5, 0)
    with behind_rotctld(program, controller, *options, model=model) as port:
        async with opened(port, travel_deg) as gimbal:
            with pytest.raises(DeviceError, match=cause) as error:
                await gimbal.identify()
    assert type(error.value) is DeviceError
    assert not controller.targets


async def test_with_its_offset_given_the_limits_are_those_that_the_daemon_enforces(program):
    controller = Gs232b(5, 0)
    with behind_rotctld(program, controller, "-o", "10") as port:
        async with opened(port, (-10, 440), azimuth={"daemon_offset_deg": 10}) as gimbal:
            assert "azimuth -10 to 440 deg" in await gimbal.identify()
            await gimbal.move(to(-10))
            await gimbal.move(to(440))
            await gimbal.read()
    assert controller.targets == [(0, 0), (450, 0)]


async def test_tracking_sends_each_whole_degree_once_and_again_after_a_stop(program):
    controller = Gs232b(10, 0)
    with behind_rotctld(program, controller) as port:
        async with opened(port, (0, 12.9)) as gimbal:
            await gimbal.identify()
            for n in range(150):
                await gimbal.move(to(10 + n / 55 + 0.05 * sin(n)))
            await gimbal.stop()
            await gimbal.move(to(12.9))
            await gimbal.read()
    assert [azimuth for azimuth, _ in controller.targets] == [10, 11, 12, 12]


async def test_counts_finer_than_the_controllers_are_warned_of_once(program, caplog):
    with behind_rotctld(program, Gs232b(10, 0)) as port:
        async with opened(port, counts=1_000_000) as gimbal:
            await gimbal.identify()
            await gimbal.identify()
    assert caplog.text.count("azimuth a counts_per_turn of 360 or less") == 1


async def test_one_left_moving_is_seen_so_and_stops_straight_after_identify(program):
    controller = Gs232b(10, 20)
    with behind_rotctld(program, controller) as port:
        async with opened(port, settle_s=0.5) as gimbal:
            await gimbal.identify()
            assert (await gimbal.peek())[1:] == (radians(10), radians(20), 0, 0, False)
            controller.go(400, 20)
            await asyncio.sleep(0.2)
            await gimbal.enable()
            found = await gimbal.peek()
            assert found.moving
            assert degrees(found.azimuth_rate_rad_s) > 0
            assert (controller.targets, controller.stops) == ([], 0)
            await gimbal.stop()
            await gimbal.read()
    assert controller.is_at_rest()


async def test_a_controller_that_is_off_is_an_error_and_not_absence(program):
    controller = Gs232b(0, 0)
    controller.is_on = False
    with behind_rotctld(program, controller, "-C", "timeout=20,retry=0") as port:
        async with opened(port) as gimbal:
            with pytest.raises(DeviceError, match=r"its rotator does not.*power") as error:
                await gimbal.identify()
    assert type(error.value) is DeviceError


async def test_a_stop_does_not_overtake_the_move_that_a_spid_is_still_being_sent(program):
    controller = Spid(0, 0)
    with behind_rotctld(program, controller) as port:
        async with opened(port) as gimbal:
            moving = asyncio.create_task(gimbal.move(to(90)))
            await asyncio.sleep(0.1)
            moving.cancel()
            await asyncio.gather(moving, return_exceptions=True)
            await gimbal.stop()
    assert controller.targets == [(90, 0)]
    assert controller.is_at_rest()
