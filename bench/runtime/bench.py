"""What a procedure can do with a running bench."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from math import degrees, pi, radians
from typing import Any

from bench.errors import StepFailedError
from bench.guidance import Guidance, Hold, Silence
from bench.monitor import Constraint
from bench.profile import ConstraintEntry, Profile
from bench.runtime.components.rate_table import RateTable
from bench.runtime.handlers.gimbal import GimbalHandler
from bench.runtime.operator import OperatorInterface
from bench.runtime.rig import Rig
from bench.runtime.scheduling.loop import ControlLoop
from drivers import GimbalMove
from drivers.rotation import ZERO, Quat, Vec3, mat_vec, norm

_TIME_SLACK_S = 1e-9
_TABLE_ALIGNED_RAD = radians(1.0)
_MAX_ALIGNING_MOVES = 3
_GIMBAL_ARRIVED_RAD = radians(0.05)
_GIMBAL_SPARE_S = 5.0
# After this many of the controller's time constants, a thousandth of a transient is left.
_SETTLING_TIME_CONSTANTS = 7.0


class Bench:
    def __init__(
        self, profile: Profile, rig: Rig, loop: ControlLoop, answers: Mapping[str, str]
    ) -> None:
        self.profile = profile
        self.rig = rig
        self.loop = loop
        self.desk = OperatorInterface(partial(loop.report, "operator"), answers)
        self.fitted: dict[str, dict[str, Any]] = {}
        """Model keys that steps have measured, by device."""
        self._is_testing_gyro = False
        self._awaits_calibration = False

    @property
    def time_s(self) -> float:
        return self.loop.time_s

    @property
    def commanded_attitude(self) -> Quat:
        """The monitor's output, which is where the next slew starts."""
        return self.loop.tick.command.attitude

    @property
    def gimbal(self) -> GimbalHandler:
        assert self.rig.gimbal
        return self.rig.gimbal

    @property
    def attitude(self) -> Quat:
        """The body's own. Of a real body, only the estimate is known."""
        return self.loop.tick.body.attitude

    @property
    def constraints(self) -> tuple[Constraint, ...]:
        return self.loop.tick.monitor.constraints

    def direction_of(self, inertial_vector: str) -> Vec3:
        return self.loop.tick.inertial_vectors[inertial_vector].at(self.time_s)[0]

    async def next_tick(self) -> None:
        await self.loop.until(lambda: True)

    async def wait(self, duration_s: float) -> None:
        end_s = self.time_s + duration_s - _TIME_SLACK_S
        if self.time_s < end_s:
            await self.loop.until(None, end_s)

    async def until(
        self, condition: Callable[[], bool], timeout_s: float, complaint: Callable[[], str]
    ) -> None:
        """Wait for a condition, or raise StepFailedError saying what `complaint` then returns."""
        end_s = self.time_s + timeout_s
        if not condition():
            await self.loop.until(condition, end_s)
        if not condition():
            raise StepFailedError(f"after {timeout_s:.4g} s, {complaint()}")

    async def take_attitude_control(self) -> None:
        """Bring the body to rest if it is not under control, and the table to its boresight."""
        command, table = self.loop.tick.attitude_command, self.loop.tick.rate_table
        self._require_free_body()
        self._judge_gyro_again()
        if command.is_undisturbed:
            command.fly(Hold(self.commanded_attitude))
        elif not command.is_guided and command.is_tumbling:
            await self._detumble()
        elif not command.is_guided:
            command.let_go()  # The monitor is to start from where the body is.
            command.fly(Hold(self.commanded_attitude))
            await self._until_settled(self.time_s, self._detour_allowance_s())
        if table and not table.is_following:
            await self._align(table)

    async def fly(
        self, guidance: Guidance, duration_s: float | None = None, timeout_s: float | None = None
    ) -> None:
        """Fly for `duration_s`, or else until the guidance is over and the monitor has settled."""
        self._require_free_body()
        self.loop.tick.attitude_command.fly(guidance)
        if duration_s is not None:
            await self.wait(duration_s)
        else:
            timeout_s = timeout_s or guidance.duration_s + self._detour_allowance_s()
            await self._until_settled(self.time_s + guidance.duration_s, timeout_s)

    async def brake(self) -> None:
        """Come to rest by the monitor's own braking, and hold the attitude reached."""
        await self.fly(Silence())
        await self.fly(Hold(self.commanded_attitude))

    def spin_wheels(
        self, speeds_rad_s: Mapping[int, float], torques_nm: Mapping[int, float] | None = None
    ) -> None:
        """Drive wheels, numbered from 1. Attitude control and the table stop. Others coast."""
        speeds, torques = (
            {n - 1: value for n, value in by_number.items()}
            for by_number in (speeds_rad_s, torques_nm or {})
        )
        if wheels := self.loop.tick.wheel_control:
            wheels.spin(speeds, torques)
        self._stop_following()

    async def move_gimbal_to(self, azimuth_rad: float, elevation_rad: float) -> None:
        """At each axis's top rate."""
        azimuth, elevation = self.gimbal.entry.parameters()
        await self.move_gimbal(
            GimbalMove(azimuth_rad, elevation_rad, azimuth.max_rate_rad_s, elevation.max_rate_rad_s)
        )

    async def rest_gyro(self) -> None:
        """Stop whatever turns the gyro."""
        if self.profile.spacecraft.body == "real" and self.rig.wheels:
            self.spin_wheels({})  # Under attitude control the body would turn to hide a bias.
        elif self.rig.gyro_rides_table and (self._stop_following() or self.gimbal.reading.moving):
            await self.move_gimbal_to(*self.gimbal.pose_at(self.gimbal.reading.time_s))

    async def move_gimbal(self, move: GimbalMove) -> None:
        """Stop following the body, make the move, and return once the encoders confirm it."""
        self._stop_following()
        if not (self._is_testing_gyro or self._awaits_calibration):
            self._judge_gyro_again()
        self.gimbal.command(move)
        await self._until_gimbal_arrives()

    def halt(self) -> None:
        """End what the last step began, without ending the run.

        Wheels that it drove coast, a slew brakes, and the gimbal stops where it is.
        """
        tick, gimbal = self.loop.tick, self.rig.gimbal
        if tick.attitude_command.is_guided:
            tick.attitude_command.fly(Silence())
        elif tick.wheel_control:
            tick.wheel_control.coast()
        if gimbal and gimbal.move and not (tick.rate_table and tick.rate_table.is_following):
            gimbal.brake()

    def excuse_gyro(self) -> None:
        """Do not judge the gyro until it has been calibrated, or the attitude is flown by it."""
        self._awaits_calibration = True
        if watch := self.loop.tick.gyro_watch:
            watch.is_excused = True

    @contextmanager
    def testing_gyro(self) -> Iterator[None]:
        """The gyro is not judged meanwhile, nor afterwards until a step relies on it."""
        if watch := self.loop.tick.gyro_watch:
            watch.is_excused = True
        self._is_testing_gyro = True
        try:
            yield
        finally:
            self._is_testing_gyro = False

    def calibrate_gyro(self, bias_rad_s: Vec3) -> None:
        """Take a further bias out of every later reading, and judge the gyro afresh."""
        tick = self.loop.tick
        assert self.rig.gyro
        assert tick.gyro
        self.rig.gyro.remove_bias(bias_rad_s)
        tick.estimator.bias = tick.gyro.blend.disagreement = ZERO
        self._judge_gyro_again()

    def set_constraints(self, entries: list[ConstraintEntry]) -> None:
        """Make this the constraint table. Entries that are as they were keep their state."""
        tick, before = self.loop.tick, {entry.name: entry for entry in self.profile.constraint}
        for entry in entries:
            if (old := before.pop(entry.name, None)) != entry:
                tick.monitor.set_constraint(entry.build())
                tick.cone_watch.forget(entry.name)
                self._report_constraint(entry.name, "changed" if old else "added")
        for name in before:
            tick.monitor.remove_constraint(name)
            tick.cone_watch.forget(name)
            self._report_constraint(name, "removed")
        self.profile = self.profile.model_copy(update={"constraint": entries})

    def measure(self, channel: str, gauge: Callable[[], float]) -> None:
        """Record one of the step's own channels every tick, until the step ends."""
        self.loop.tick.step_channels.measure(channel, gauge)

    def stop_measuring(self) -> None:
        if self.loop.last_row:
            self.loop.tick.step_channels.stop()

    async def record_values(self, **values: float) -> None:
        """Put a step's results on its own channels for one tick, where checks will find them."""
        for channel, value in values.items():
            self.measure(channel, partial(float, value))
        await self.next_tick()

    async def collect(
        self, read: Callable[[], tuple[float, ...]], duration_s: float
    ) -> list[tuple[float, ...]]:
        """Each new value for so long. A value begins with its time."""
        values: dict[float, tuple[float, ...]] = {}
        with self.loop.listening(lambda _: values.update({(value := read())[0]: value})):
            await self.wait(duration_s)
        if len(values) < 3:
            raise StepFailedError(f"{duration_s:g} s brought too few readings. Give it longer")
        return list(values.values())

    def fit(self, device: str, **model_keys: float | list[float]) -> None:
        self.fitted.setdefault(device, {}).update(model_keys)

    def emergency_stop(self, cause: str = "emergency stop") -> None:
        """Abort the run through the safe stop. Call it on the loop's thread."""
        self.loop.abort(cause)
        if not self.loop.last_row:
            self.desk.withdraw()

    def note(self, message: str) -> None:
        self.loop.report("procedure", "note", message)

    def _report_constraint(self, name: str, what: str) -> None:
        self.loop.report("procedure", "constraint", f"{name} is {what}", name)

    def _require_free_body(self) -> None:
        if self.profile.spacecraft.body == "clamped":
            raise StepFailedError("a clamped body cannot be flown: its wheels would run away")

    def _judge_gyro_again(self) -> None:
        self._awaits_calibration = False
        if (watch := self.loop.tick.gyro_watch) and watch.is_excused:
            watch.begin_again()

    def _stop_following(self) -> bool:
        """Returns whether the table was following. Its last move ends by itself."""
        if not ((table := self.loop.tick.rate_table) and table.is_following):
            return False
        table.is_following = False
        return True

    async def _align(self, table: RateTable) -> None:
        """A slew may still be under way, so one move may not be enough."""
        gimbal, entry = self.gimbal, self.gimbal.entry
        rates = [entry.align_rate_fraction * axis.max_rate_rad_s for axis in entry.parameters()]
        for _ in range(_MAX_ALIGNING_MOVES):
            azimuth, elevation = gimbal.within_travel(table.next_move(0.0))[:2]
            here = gimbal.reading
            misses = azimuth - here.azimuth_rad, elevation - here.elevation_rad
            if max(map(abs, misses)) <= _TABLE_ALIGNED_RAD + gimbal.count_rad:
                break
            self.loop.report(
                "bench",
                "implied-move",
                f"aligning the table with the boresight: azimuth {degrees(misses[0]):+z.1f} deg "
                f"and elevation {degrees(misses[1]):+z.1f} deg, "
                f"at up to {degrees(max(rates)):.3g} deg/s",
            )
            await self.move_gimbal(GimbalMove(azimuth, elevation, rates[0], rates[1]))
            await self._until_settled(self.time_s, self._detour_allowance_s())
        table.is_following = True

    async def _detumble(self) -> None:
        """With all the torque that the wheels have, since no path can be planned meanwhile."""
        tick, profile = self.loop.tick, self.profile
        command, estimator = tick.attitude_command, tick.estimator
        assert profile.spacecraft.inertia_kg_m2
        self.note(f"stopping a tumble of {degrees(norm(estimator.rate)):.3g} deg/s")
        momentum = norm(mat_vec(profile.spacecraft.inertia_kg_m2, estimator.rate))
        torquing_s = momentum / min(wheel.max_torque_nm for wheel in profile.wheel)
        decay_per_s = profile.controller.bandwidth_rad_s * min(profile.controller.damping_ratio, 1)
        settling_s = _SETTLING_TIME_CONSTANTS / decay_per_s
        command.detumble()
        await self.until(
            lambda: not command.is_turning,
            10.0 * (torquing_s + settling_s),
            lambda: (
                f"the body still tumbles at {degrees(norm(estimator.rate)):.3g} deg/s. "
                "The wheels may be unable to hold its momentum"
            ),
        )
        command.fly(Hold(self.commanded_attitude))
        await self.wait(settling_s)
        self.note("the body is at rest")

    async def _until_settled(self, not_before_s: float, timeout_s: float) -> None:
        tick = self.loop.tick
        await self.next_tick()  # Until then the monitor has not seen the new command.
        await self.until(
            lambda: self.time_s >= not_before_s and tick.monitor.settled,
            timeout_s,
            lambda: (
                f"the slew is not over: the monitor is in {tick.mode} mode, "
                f"turning at {degrees(norm(tick.command.rate)):.3g} deg/s"
            ),
        )

    async def _until_gimbal_arrives(self) -> None:
        gimbal = self.gimbal

        def miss_rad() -> float:
            assert gimbal.move
            return max(
                abs(gimbal.move.azimuth_rad - gimbal.reading.azimuth_rad),
                abs(gimbal.move.elevation_rad - gimbal.reading.elevation_rad),
            )

        await self.until(
            lambda: (
                miss_rad() <= _GIMBAL_ARRIVED_RAD + gimbal.count_rad
                and not gimbal.reading.moving
                # A move of one count seems to be over before it has been sent.
                and gimbal.has_read_since_move()
            ),
            2.0 * gimbal.time_to_arrive_s() + _GIMBAL_SPARE_S,
            lambda: f"the gimbal is still {degrees(miss_rad()):.3f} deg from its target",
        )

    def _detour_allowance_s(self) -> float:
        """Time for several half turns about the slowest axis."""
        limits = self.profile.spacecraft.limits
        return 4.0 * (pi / min(limits.rate) + min(limits.rate) / min(limits.accel))
