"""The safe stop's judgement, against fakes that do as they please whatever they are told."""

import random

import pytest

from bench.profile import load_profile
from bench.runtime.connecting.as_found import AsFound
from bench.runtime.safety.final_state import describe_stops
from bench.runtime.safety.gimbal_stop import GimbalSafeStop
from bench.runtime.safety.safe_stop import stop_safely
from bench.runtime.safety.wheel_stop import WheelSafeStop
from bench.runtime.scheduling.clock import VirtualClock
from drivers import DeviceAlarmError, DeviceError, GimbalReading, WheelReading

PROFILE = load_profile("smallsat")
ENTRY = PROFILE.wheel[0]
FULL = ENTRY.max_torque_nm / ENTRY.inertia_kg_m2
EITHER_WAY = pytest.mark.parametrize("sign", [1, -1])


class Fake:
    def __init__(self, clock, reading):
        self.clock, self.reading, self.enabled = clock, reading, False

    async def stop(self, *_):
        pass

    open = identify = close = set_speed = stop

    async def enable(self):
        self.enabled = True

    async def read(self):
        return self.reading(self.clock.now())


def wheel_stop(clock, speed_at, name="wheel1", mode="coast", noise=0.0, step=0.0):
    tachometer = {"tachometer_noise_rad_s": noise, "tachometer_step_rad_s": step}
    entry = ENTRY.model_copy(update={"model": ENTRY.model.model_copy(update=tachometer)})
    wheel = Fake(clock, lambda t: WheelReading(t, speed_at(t)))
    return WheelSafeStop(name, wheel, entry, mode, None if mode == "coast" else speed_at(0.0))


async def stopped(speed_at, **keys):
    stop = wheel_stop(clock := VirtualClock(), speed_at, **keys)
    await stop_safely([stop], clock)
    return stop


def raising(error):
    def read(_):
        raise error

    return read


@EITHER_WAY
@pytest.mark.parametrize(("start", "torque"), [(0, 1), (200, 1), (200, 0.21), (50, -1), (5, -0.5)])
async def test_a_driven_wheel_is_never_confirmed(sign, start, torque):
    assert (await stopped(lambda t: sign * (start + torque * FULL * t))).unconfirmed


@EITHER_WAY
@pytest.mark.parametrize("start", [540, 600])
async def test_nor_is_one_driven_against_its_own_limit(sign, start):
    limit = max(start, ENTRY.max_speed_rad_s)
    assert "top speed" in (await stopped(lambda t: sign * min(start + FULL * t, limit))).unconfirmed


@EITHER_WAY
async def test_one_that_coasts_down_from_an_overspeed_is_confirmed(sign):
    assert not (await stopped(lambda t: sign * (600 - 0.1 * t))).unconfirmed


@EITHER_WAY
async def test_a_braked_wheel_is_watched_until_it_rests(sign, caplog):
    stop = await stopped(lambda t: sign * max(100 - FULL * t, 0))
    assert (stop.unconfirmed, stop.state) == (None, "at rest")
    assert caplog.text.count("watched until it rests") == 1


@EITHER_WAY
@pytest.mark.parametrize(("noise", "step"), [(1.0, 0.0), (0.0, 3.0), (0.5, 1.0)])
@pytest.mark.parametrize(("torque", "is_safe"), [(0.0, True), (-0.05, True), (0.21, False)])
async def test_a_poor_tachometer_neither_alarms_nor_hides(sign, noise, step, torque, is_safe):
    for seed in range(5):
        draw = random.Random(seed)

        def speed_at(t, draw=draw, start=100 + draw.random()):  # noqa: B008
            speed = sign * (start + torque * FULL * t) + draw.gauss(0, noise)
            return round(speed / step) * step if step else speed

        assert ((await stopped(speed_at, noise=noise, step=step)).unconfirmed is None) == is_safe


async def test_a_speed_that_is_not_a_number_confirms_nothing():
    assert (await stopped(lambda t: float("nan"))).unconfirmed


@pytest.mark.parametrize(
    ("speeds", "mode", "said"),
    [
        (
            [lambda t: 199.0, lambda t: 0.0, lambda t: 0.0],
            "coast",
            "wheel motors off; wheel1 is coasting at 199 rad/s; wheel2 and wheel3 are at rest",
        ),
        ([lambda t: -20.0], "hold", "wheel1 is held at -20 rad/s by its own speed loop"),
        (
            [lambda t: 0.0, raising(DeviceError("mute"))],
            "coast",
            "wheel2 is NOT CONFIRMED SAFE; wheel1 is at rest",
        ),
        (
            [raising(DeviceAlarmError("hot"))],
            "coast",
            "wheel1 is in alarm, with its motor off and its speed unknown (hot)",
        ),
    ],
)
async def test_only_what_was_confirmed_is_said(speeds, mode, said):
    clock = VirtualClock()
    stops = [wheel_stop(clock, each, f"wheel{n}", mode) for n, each in enumerate(speeds, 1)]
    await stop_safely(stops, clock)
    assert describe_stops(stops) == said


@pytest.mark.parametrize(
    ("response_s", "timeout_s", "is_safe"), [(0, 0.25, False), (8, 0.25, True), (0, 2, True)]
)
async def test_the_deadline_allows_for_the_devices_own_times(
    monkeypatch, response_s, timeout_s, is_safe
):
    driver = PROFILE.gimbal.driver.model_copy(update={"timeout_s": timeout_s})
    monkeypatch.setattr(type(driver), "response_s", lambda _: response_s)
    gimbal = Fake(clock := VirtualClock(), lambda t: GimbalReading(t, 0.5, -1e-9, 0, 0, t < 10))
    stop = GimbalSafeStop("gimbal", gimbal, PROFILE.gimbal.model_copy(update={"driver": driver}))
    await stop_safely([stop], clock)
    at_rest = "gimbal is at rest at azimuth 28.6 deg, elevation 0.0 deg"
    assert describe_stops([stop]) == (at_rest if is_safe else "gimbal is NOT CONFIRMED SAFE")


async def test_a_device_used_as_found_is_never_enabled():
    wheel = Fake(clock := VirtualClock(), raising(DeviceError("not enabled")))
    stop = WheelSafeStop("wheel1", AsFound(wheel), ENTRY, "coast", None)
    assert await stop_safely([stop], clock) == {"wheel1": "not enabled"}
    assert not wheel.enabled
