"""One synchronous pass of the loop: the devices' readings in, their commands out."""

from collections.abc import Sequence
from typing import Final

from bench.control import TableFollower
from bench.flight.samples import Samples
from bench.flight.software import Control, Estimation
from bench.flight.vehicle import Vehicle
from bench.monitor import ConstraintMonitor
from bench.motion import Motion
from bench.profile import Profile
from bench.record import Channel, Event, Row
from bench.runtime.components.body import Body
from bench.runtime.components.command import AttitudeCommand
from bench.runtime.components.component import Component, Components, Layout, TickTime
from bench.runtime.components.estimate import EstimateComponent
from bench.runtime.components.gyro import GyroSensor, RealGyro, SimulatedGyro
from bench.runtime.components.measurements import StepChannels
from bench.runtime.components.plant import PlantComponent
from bench.runtime.components.rate_table import RateTable
from bench.runtime.components.star_tracker import StarTrackerSensor
from bench.runtime.components.starting_report import StartingReport
from bench.runtime.components.wheel_control import WheelControl
from bench.runtime.connecting.plant import build_flight_gyro, build_star_tracker
from bench.runtime.handlers.housekeeping import Housekeeping
from bench.runtime.rig import Rig
from bench.runtime.safety.cone_watch import ConeWatch
from bench.runtime.safety.watches import GyroWatch, OverrunWatch, TrackingWatch

TIME_CHANNELS: Final = [Channel("t", "s"), Channel("lateness", "s")]


class Tick:
    def __init__(
        self,
        profile: Profile,
        rig: Rig,
        seed: int,
        layout: Layout,
        cones: Sequence[str],
        step_channels: Sequence[Channel],
    ) -> None:
        """Every device handler must hold a first reading."""
        self.now = TickTime()
        self.inertial_vectors = profile.build_inertial_vectors()
        self._layout = layout
        self._time_at = layout.place(TIME_CHANNELS[:1])
        self._lateness_at = layout.place(TIME_CHANNELS[1:])
        for handler in rig.handlers:
            handler.place_channels(layout)
            entry = profile.devices[handler.name]
            if handler.is_wired and entry.driver.housekeeping():
                handler.housekeeping = Housekeeping(layout, handler.name, entry)
        housekeeping = [handler.housekeeping for handler in rig.handlers]

        # The truth, and what the sensors make of it.
        plant, samples = rig.simulated.plant, Samples()
        wheel_names = [wheel.name for wheel in rig.wheels]
        self.gyro = _gyro_sensor(profile, rig, seed, layout, samples)
        self.star_tracker = build_star_tracker(profile, plant, seed)
        tracker = self.star_tracker
        sensing: list[Component | None] = [
            None if plant is None else PlantComponent(layout, plant, wheel_names),
            self.gyro,
            None if tracker is None else StarTrackerSensor(layout, samples, tracker),
        ]

        # The flight software, which is given samples and nominal values.
        spacecraft = profile.spacecraft
        estimation = Estimation(
            spacecraft.initial_quaternion_xyzw, profile.estimator.bandwidth_rad_s
        )
        self.estimator = estimation.estimator
        self.attitude_command = AttitudeCommand(
            layout,
            profile.build_monitor(),
            self.estimator,
            spacecraft.limits,
            profile.controller.bandwidth_rad_s,
        )
        self.wheel_control = _wheel_control(profile, rig, layout, self.attitude_command, estimation)
        flying: list[Component | None] = [
            EstimateComponent(layout, samples, estimation),
            self.attitude_command,
            self.wheel_control,
        ]

        # The bench itself, which may know everything.
        self.body = Body(layout, plant, self.estimator, self.attitude_command)
        self.rate_table = _rate_table(profile, rig, self.body)
        self.cone_watch = ConeWatch(
            layout,
            cones,
            profile.body_vectors,
            self.inertial_vectors,
            self.attitude_command.monitor,
            self.body,
            self.estimator,
        )
        self.step_channels = StepChannels(layout, step_channels)
        safety, gyro = profile.safety, self.gyro
        self.gyro_watch: GyroWatch | None = None
        if gyro is not None and spacecraft.body != "real":
            table = rig.gimbal if rig.gyro_rides_table else None
            is_clamped = spacecraft.body == "clamped"
            self.gyro_watch = GyroWatch(gyro.blend, table, is_clamped, safety.max_gyro_error_deg_s)
        judging: list[Component | None] = [
            self.body,
            self.rate_table,
            self.cone_watch,
            OverrunWatch(profile.loop.rate_hz, safety.max_overrun_s),
            self.gyro_watch,
            TrackingWatch(
                self.attitude_command, self.body, self.estimator, safety.max_tracking_error_deg
            ),
            self.step_channels,
        ]
        self.components = Components()
        self.components.add(StartingReport(rig.handlers))
        for component in [*rig.handlers, *housekeeping, *sensing, *flying, *judging]:
            self.components.add(component)

    @property
    def time_s(self) -> float:
        return self.now.time_s

    @property
    def command(self) -> Motion:
        return self.attitude_command.command

    @property
    def monitor(self) -> ConstraintMonitor:
        return self.attitude_command.monitor

    @property
    def mode(self) -> str:
        return self.attitude_command.mode

    def update(self, time_s: float, deadline_s: float, clock_s: float) -> list[Event]:
        """`time_s` counts from the first tick. The others are on the clock that stamps readings."""
        now = self.now
        now.dt = time_s - now.time_s
        now.time_s, now.deadline_s, now.clock_s = time_s, deadline_s, clock_s
        events: list[Event] = []
        self.components.update(now, events)
        return events

    def row(self, lateness_s: float) -> Row:
        row = self._layout.blank_row.copy()
        row[self._time_at], row[self._lateness_at] = self.now.time_s, lateness_s
        self.components.record(row)
        return row

    def check(self) -> None:
        """Raises BenchAbortedError."""
        self.components.check(self.now)


def _gyro_sensor(
    profile: Profile, rig: Rig, seed: int, layout: Layout, samples: Samples
) -> GyroSensor | None:
    if (gyro := rig.gyro) is None:
        return None
    table, loop_hz = rig.gimbal if rig.gyro_rides_table else None, profile.loop.rate_hz
    if (plant := rig.simulated.plant) is None:
        return GyroSensor(layout, samples, gyro, table, loop_hz)
    in_flight = build_flight_gyro(gyro.entry, plant, seed)
    if (mount := rig.simulated.gyro_mount) is None:
        return RealGyro(layout, samples, gyro, table, loop_hz, in_flight)
    rides_body = profile.spacecraft.body == "real"
    return SimulatedGyro(layout, samples, gyro, table, loop_hz, in_flight, mount, rides_body)


def _wheel_control(
    profile: Profile, rig: Rig, layout: Layout, command: AttitudeCommand, estimation: Estimation
) -> WheelControl | None:
    if not rig.wheels:
        return None
    assert profile.spacecraft.inertia_kg_m2
    vehicle = Vehicle(
        profile.spacecraft.inertia_kg_m2,
        tuple(wheel.entry.axis for wheel in rig.wheels),
        tuple(wheel.limits for wheel in rig.wheels),
    )
    control = Control(vehicle, profile.controller.bandwidth_rad_s, profile.controller.damping_ratio)
    wheels = WheelControl(
        layout, rig.wheels, rig.gyro, command, estimation.estimator, control, profile.loop.rate_hz
    )
    if profile.safety.continue_on_spare:
        for wheel in rig.wheels:
            wheel.can_be_spared = wheels.can_spare
    return wheels


def _rate_table(profile: Profile, rig: Rig, body: Body) -> RateTable | None:
    if (gimbal := rig.gimbal) is None or gimbal.entry.role != "table":
        return None
    entry = gimbal.entry
    boresight = profile.body_vectors[entry.boresight] if entry.boresight else (1.0, 0.0, 0.0)
    period_s = 1.0 / min(entry.rate_hz, profile.loop.rate_hz)
    return RateTable(gimbal, TableFollower(boresight, entry.azimuth.travel_rad, period_s), body)
