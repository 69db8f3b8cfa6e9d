"""A first, gentle look at each device. Speeds and distances suit the unit and where it stands."""

import logging
from collections.abc import Iterator
from math import radians
from typing import Annotated, ClassVar, Literal, Self

from pydantic import BeforeValidator

from bench.errors import StepFailedError
from bench.files import Problem
from bench.procedure.steps.direct import reach
from bench.procedure.steps.moves import GimbalSweep, Move, WheelMove, top_rate_deg_s
from bench.procedure.steps.step import GyroStep, Step, needs, needs_gyro_on_table
from bench.profile import Profile
from bench.record import Channel
from bench.runtime import Bench
from bench.runtime.components.wheel_control import speed_gain_per_s
from drivers import GimbalMove
from drivers.rotation import mount_turn, norm, sub

_log = logging.getLogger(__name__)

# The speed loop falls short by the friction. At this speed, a tenth of full torque costs 7%.
_SPEED_OVER_SHORTFALL = 1.5
_MAX_SPEED_FRACTION = 0.2
_SETTLING_TIME_CONSTANTS = 4.0
_RATE_FRACTION = 0.5
_NOD_DEG = 10.0
_RAISE_DEG = 45.0


def _number_or_each(value: object) -> object:
    if value != "each" and not (type(value) is int and value >= 1):
        raise ValueError(f'give the number of a wheel, or "each", not {value!r}')
    return value


class WheelCheckoutStep(Step):
    """To a low speed and back to rest. The operator confirms a real wheel's direction."""

    channels: ClassVar = (Channel("speed_reached"), Channel("speed_left"))

    do: Literal["wheel_checkout"] = "wheel_checkout"
    wheel: Annotated[int | Literal["each"], BeforeValidator(_number_or_each)]

    def problems(self, profile: Profile) -> Iterator[Problem]:
        yield from needs(profile, "wheel")
        if profile.wheel and self.wheel not in range(1, len(profile.wheel) + 1):
            yield Problem(("wheel",), f"give a wheel from 1 to {len(profile.wheel)}.")

    def moves(self, profile: Profile) -> list[Move]:
        return [WheelMove(int(self.wheel), self._speed_rad_s(profile))]

    async def prepare(self, bench: Bench) -> None:
        await reach(bench, {int(self.wheel): 0.0})

    async def run(self, bench: Bench) -> None:
        speed_rad_s = self._speed_rad_s(bench.profile)
        reached = await self._drive(bench, speed_rad_s)
        await self._confirm_direction(bench)
        left = await self._drive(bench, 0.0)
        bench.spin_wheels({})
        await bench.record_values(
            speed_reached=reached / speed_rad_s, speed_left=abs(left) / speed_rad_s
        )

    def _for_wheel(self, number: int) -> Self:
        def filled(text: str) -> str:
            return text.replace("{wheel}", str(number))

        name = filled(self.name) if "{wheel}" in self.name else f"{self.name} {number}"
        checks = [
            check.model_copy(update={"name": filled(check.name), "channel": filled(check.channel)})
            for check in self.check
        ]
        return self.model_copy(update={"wheel": number, "name": name, "check": checks})

    def _gain_per_s(self, profile: Profile) -> float:
        return speed_gain_per_s(min(profile.loop.rate_hz, *(w.rate_hz for w in profile.wheel)))

    def _speed_rad_s(self, profile: Profile) -> float:
        entry = profile.wheel[int(self.wheel) - 1]
        shortfall = entry.max_torque_nm / entry.inertia_kg_m2 / self._gain_per_s(profile)
        speed = _SPEED_OVER_SHORTFALL * max(shortfall, entry.speed_tolerance_rad_s)
        return min(speed, _MAX_SPEED_FRACTION * entry.max_speed_rad_s)

    async def _drive(self, bench: Bench, speed_rad_s: float) -> float:
        """Returns the mean speed over one more time constant."""
        wheel = bench.rig.wheels[int(self.wheel) - 1]
        time_constant_s = 1.0 / self._gain_per_s(bench.profile)
        torquing_s = abs(speed_rad_s - wheel.reading.speed_rad_s) / wheel.top_accel_rad_s2
        bench.spin_wheels({int(self.wheel): speed_rad_s})
        await bench.wait(torquing_s + _SETTLING_TIME_CONSTANTS * time_constant_s)
        readings = await bench.collect(lambda: wheel.reading, time_constant_s)
        return sum(speed for _, speed in readings) / len(readings)

    async def _confirm_direction(self, bench: Bench) -> None:
        """Its tachometer would agree with its motor even if both were reversed."""
        wheel = bench.rig.wheels[int(self.wheel) - 1]
        if bench.rig.choices[wheel.name].backend != "hardware":
            return
        if not bench.desk.can_ask(self.name):
            warning = f"{wheel.name}'s direction is not confirmed, since no one is there to look"
            _log.warning("%s.", warning)
            bench.note(warning)
            return
        axis = ", ".join(f"{part:z.2g}" for part in wheel.entry.axis)
        question = (
            f"Is {wheel.name} the wheel that is turning, and does it turn anticlockwise when you "
            f"look at it from the tip of its axis, ({axis}) in the body?"
        )
        if not await bench.loop.alongside(bench.desk.ask(self.name, question, "confirm")):
            bench.spin_wheels({})
            raise StepFailedError(f"{wheel.name} turns the wrong way. Correct its axis or wiring")


def for_each_wheel(step: Step, profile: Profile) -> list[Step]:
    if not (isinstance(step, WheelCheckoutStep) and step.wheel == "each" and profile.wheel):
        return [step]
    return [step._for_wheel(number) for number in range(1, len(profile.wheel) + 1)]


def _aside(bench: Bench, axis: int, position_rad: float, distance_deg: float) -> float:
    """So far from a position, towards the end of the travel that has more room."""
    entry = bench.gimbal.entry
    low, high = (entry.azimuth, entry.elevation)[axis].travel_rad
    if high - position_rad >= position_rad - low:
        return min(position_rad + radians(distance_deg), high)
    return max(position_rad - radians(distance_deg), low)


def _start(bench: Bench) -> tuple[float, float]:
    reading = bench.gimbal.reading
    move = bench.gimbal.within_travel(GimbalMove(reading.azimuth_rad, reading.elevation_rad, 0, 0))
    return move.azimuth_rad, move.elevation_rad


async def _go(bench: Bench, azimuth_rad: float, elevation_rad: float) -> None:
    rates = [_RATE_FRACTION * axis.max_rate_rad_s for axis in bench.gimbal.entry.parameters()]
    await bench.move_gimbal(GimbalMove(azimuth_rad, elevation_rad, rates[0], rates[1]))


class GimbalCheckoutStep(Step):
    """Nods each axis from where it stands, and returns."""

    channels: ClassVar = (Channel("nod_error", "rad"),)

    do: Literal["gimbal_checkout"] = "gimbal_checkout"

    def problems(self, profile: Profile) -> Iterator[Problem]:
        return needs(profile, "gimbal")

    def moves(self, profile: Profile) -> list[Move]:
        assert profile.gimbal
        rate_deg_s = _RATE_FRACTION * top_rate_deg_s(profile.gimbal)
        return [GimbalSweep(rate_deg_s, None, None, _NOD_DEG, _NOD_DEG)]

    async def run(self, bench: Bench) -> None:
        gimbal, (azimuth, elevation) = bench.gimbal, _start(bench)
        poses = [
            (_aside(bench, 0, azimuth, _NOD_DEG), elevation),
            (azimuth, elevation),
            (azimuth, _aside(bench, 1, elevation, _NOD_DEG)),
            (azimuth, elevation),
        ]
        misses = []
        for pose in poses:
            await _go(bench, *pose)
            misses += [gimbal.reading.azimuth_rad - pose[0], gimbal.reading.elevation_rad - pose[1]]
        await bench.record_values(nod_error=max(max(map(abs, misses)) - gimbal.count_rad, 0.0))


class GyroCheckoutStep(GyroStep):
    """Turns the gyro about all three axes: the azimuth turns it differently at each elevation."""

    channels: ClassVar = (Channel("gyro_mismatch"),)

    do: Literal["gyro_checkout"] = "gyro_checkout"

    def problems(self, profile: Profile) -> Iterator[Problem]:
        return needs_gyro_on_table(profile)

    def moves(self, profile: Profile) -> list[Move]:
        assert profile.gimbal
        rate_deg_s = _RATE_FRACTION * top_rate_deg_s(profile.gimbal)
        return [GimbalSweep(rate_deg_s, None, None, _NOD_DEG, _RAISE_DEG)]

    async def _examine(self, bench: Bench) -> None:
        gyro, table, (azimuth, elevation) = bench.rig.gyro, bench.gimbal, _start(bench)
        assert gyro
        if not bench.rig.gyro_rides_table:
            raise StepFailedError("a simulated table cannot turn a real gyro")
        aside, raised = _aside(bench, 0, azimuth, _NOD_DEG), _aside(bench, 1, elevation, _RAISE_DEG)
        mismatches = []
        for pose in [(aside, elevation), (aside, raised), (azimuth, raised), (azimuth, elevation)]:
            angle, start = gyro.reading.angle_rad, table.reading
            await _go(bench, *pose)
            await bench.wait(2.0 / min(gyro.rate_hz, bench.profile.loop.rate_hz))
            made = mount_turn(start[1:3], table.reading[1:3])
            error_rad = norm(sub(sub(gyro.reading.angle_rad, angle), made)) - 2.0 * table.count_rad
            mismatches.append(max(error_rad, 0.0) / max(norm(made), table.count_rad))
        await bench.record_values(gyro_mismatch=max(mismatches))
