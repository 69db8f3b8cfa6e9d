"""Acceptance tests of one wheel. Each fits values for its model and records them as channels."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from bench.arrays import Array
from bench.errors import StepFailedError
from bench.files import Positive, Problem
from bench.procedure.steps.direct import reach
from bench.procedure.steps.moves import Move, WheelMove
from bench.procedure.steps.step import Step
from bench.profile import Profile, WheelEntry
from bench.record import Channel
from bench.runtime import Bench
from bench.runtime.handlers.wheel import WheelHandler

Share = Annotated[float, Field(gt=0, le=0.9)]


class _WheelTest(Step):
    wheel: Annotated[int, Field(ge=1)]

    def problems(self, profile: Profile) -> Iterator[Problem]:
        if self.wheel > len(profile.wheel):
            yield Problem(("wheel",), f"the profile has {len(profile.wheel)}. Give one of them.")

    def moves(self, profile: Profile) -> list[Move]:
        entry = profile.wheel[self.wheel - 1]
        return [WheelMove(self.wheel, min(self._top_rad_s(entry), entry.max_speed_rad_s))]

    @abstractmethod
    def _top_rad_s(self, entry: WheelEntry) -> float: ...

    def _handler(self, bench: Bench) -> WheelHandler:
        return bench.rig.wheels[self.wheel - 1]

    async def _reach(self, bench: Bench, speed_rad_s: float) -> None:
        await reach(bench, {self.wheel: speed_rad_s})

    async def _apply(
        self, bench: Bench, torque_nm: float | None, duration_s: float
    ) -> tuple[Array, Array]:
        """Times and speeds, from when the torque has taken hold. With None the motor is off."""
        wheel = self._handler(bench)
        bench.spin_wheels({}, torques_nm={} if torque_nm is None else {self.wheel: torque_nm})
        await bench.wait(0.1 + 3.0 / wheel.rate_hz)
        times_s, speeds = np.array(await bench.collect(lambda: wheel.reading, duration_s)).T
        return times_s, speeds


class WheelTorqueStep(_WheelTest):
    """Pairs of opposite torques about one speed, where friction is the same for all of them."""

    channels: ClassVar = (Channel("torque_gain"), Channel("torque_nonlinearity"))

    do: Literal["wheel_torque"] = "wheel_torque"
    speed_fraction: Share = 0.1
    levels: list[Share] = Field(default=[0.2, 0.4, 0.6, 0.8], min_length=2)
    each_s: Positive = 1.0

    def _top_rad_s(self, entry: WheelEntry) -> float:
        pulse_s = self.each_s + 0.1 + 3.0 / entry.rate_hz
        gain = max(self.levels) * entry.max_torque_nm / entry.inertia_kg_m2 * pulse_s
        return self.speed_fraction * entry.max_speed_rad_s + gain

    async def run(self, bench: Bench) -> None:
        entry = self._handler(bench).entry
        await self._reach(bench, self.speed_fraction * entry.max_speed_rad_s)
        torques = np.outer(self.levels, [entry.max_torque_nm, -entry.max_torque_nm]).ravel()
        accels = [
            np.polyfit(*await self._apply(bench, t, self.each_s), 1)[0] for t in torques.tolist()
        ]
        per_torque, offset = np.polyfit(torques, accels, 1).tolist()
        if per_torque <= 0.0:
            raise StepFailedError("the wheel does not speed up in the sense of its torque")
        misfit_nm = np.abs((np.array(accels) - offset) / per_torque - torques).max()
        # A torque constant that is out cannot be told from an inertia that is.
        bench.fit(f"wheel{self.wheel}", inertia_kg_m2=1.0 / per_torque)
        await bench.record_values(
            torque_gain=per_torque * entry.inertia_kg_m2,
            torque_nonlinearity=float(misfit_nm) / entry.max_torque_nm,
        )


class WheelCoastStep(_WheelTest):
    channels: ClassVar = (Channel("coulomb_friction", "nm"), Channel("viscous_friction", "nms"))

    do: Literal["wheel_coast"] = "wheel_coast"
    speed_fractions: list[Share] = Field(default=[0.1, 0.25, 0.4], min_length=2)
    each_s: Positive = 10.0

    def _top_rad_s(self, entry: WheelEntry) -> float:
        return max(self.speed_fractions) * entry.max_speed_rad_s

    async def run(self, bench: Bench) -> None:
        wheel, speeds, slowings = self._handler(bench), [], []
        for fraction in self.speed_fractions:
            await self._reach(bench, fraction * wheel.entry.max_speed_rad_s)
            # Zero torque will not do: a speed loop, and some torque modes, make up for friction.
            times_s, coasting = await self._apply(bench, None, self.each_s)
            if coasting.min() <= 0.0:
                raise StepFailedError("the wheel came to rest. Raise its speed or shorten each_s")
            speeds.append(coasting.mean())
            slowings.append(-np.polyfit(times_s, coasting, 1)[0])
        inertia = bench.fitted.get(wheel.name, {}).get("inertia_kg_m2", wheel.entry.inertia_kg_m2)
        viscous, coulomb = np.maximum(inertia * np.polyfit(speeds, slowings, 1), 0.0).tolist()
        bench.fit(wheel.name, coulomb_friction_nm=coulomb, viscous_friction_nms=viscous)
        await bench.record_values(coulomb_friction=coulomb, viscous_friction=viscous)


class WheelZeroCrossingStep(_WheelTest):
    """One small torque through zero speed. Stiction shows as time lost there."""

    channels: ClassVar = (Channel("zero_dwell", "s"),)

    do: Literal["wheel_zero_crossing"] = "wheel_zero_crossing"
    torque_fraction: Share = 0.2
    duration_s: Positive = 10.0

    def _top_rad_s(self, entry: WheelEntry) -> float:
        accel = self.torque_fraction * entry.max_torque_nm / entry.inertia_kg_m2
        return accel * (0.5 * self.duration_s + 0.1 + 3.0 / entry.rate_hz)

    async def run(self, bench: Bench) -> None:
        wheel = self._handler(bench)
        start_rad_s = 0.5 * self.torque_fraction * wheel.top_accel_rad_s2 * self.duration_s
        await self._reach(bench, start_rad_s)
        await bench.wait(1.0)
        torque_nm = -self.torque_fraction * wheel.entry.max_torque_nm
        times_s, speeds = await self._apply(bench, torque_nm, self.duration_s)
        crossings_s = []
        for side in (speeds > 0.1 * start_rad_s, speeds < -0.1 * start_rad_s):
            if side.sum() < 3:
                raise StepFailedError("the wheel did not pass through zero")
            crossings_s.append(np.polyfit(speeds[side], times_s[side], 1)[1])
        bench.spin_wheels({})
        await bench.record_values(zero_dwell=float(crossings_s[1] - crossings_s[0]))
