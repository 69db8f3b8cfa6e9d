"""The watches on the cones, the tracking error, the gyro and the loop's own pace."""

from math import isnan, nan, radians

import pytest

from bench.control import GyroBlend
from bench.flight.estimator import AttitudeEstimator
from bench.guidance import Hold
from bench.monitor import Constraint, ConstraintMonitor, FixedVector, TurningVector
from bench.profile import load_profile
from bench.runtime.components.body import BODY_CHANNELS, Body
from bench.runtime.components.command import COMMAND_CHANNELS, AttitudeCommand
from bench.runtime.components.component import Layout, TickTime
from bench.runtime.safety.cone_watch import ConeWatch, cone_channels
from bench.runtime.safety.watches import GyroWatch, OverrunWatch, TrackingWatch
from drivers.rotation import IDENTITY, from_rotvec, scale
from tests.bench.safety.fakes import EITHER_SIDE, EITHER_WAY, aborts, gimbal_at, move

LIMITS = load_profile("smallsat").spacecraft.limits
X, Y, Z = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)
EITHER_CONE = pytest.mark.parametrize("keep_in", [False, True])


def yaw(angle_deg):
    return from_rotvec(scale(Z, radians(angle_deg)))


def after(dt, time_s=0.0):
    now = TickTime()
    now.dt, now.time_s = dt, time_s
    return now


class Scene:
    """A body that is put wherever a test says, with no monitor or controller in its way."""

    def __init__(self, sun=None, **keys):
        names, vectors = ["other", "cone"], ({"camera": X}, {"sun": sun or FixedVector(X)})
        self.cone = Constraint("cone", "sun", "camera", radians(30), **keys)
        self.layout = Layout([*BODY_CHANNELS, *COMMAND_CHANNELS, *cone_channels(names)])
        self.monitor = ConstraintMonitor(LIMITS, *vectors)
        self.estimator = AttitudeEstimator(IDENTITY, 1.0)
        self.command = AttitudeCommand(self.layout, self.monitor, self.estimator, LIMITS, 1.0)
        self.body = Body(self.layout, None, self.estimator, self.command)
        self.watch = ConeWatch(
            self.layout, names, *vectors, self.monitor, self.body, self.estimator
        )
        self.monitor.set_constraint(self.cone)
        self.events = []

    def stand(self, margin_deg, estimated_deg=None, sign=1, time_s=0.0):
        """Half a second at this margin from the cone's edge, which is negative in violation."""
        estimated_deg = margin_deg if estimated_deg is None else estimated_deg
        self.body.attitude, self.estimator.attitude = (
            yaw(sign * (30 - margin if self.cone.keep_in else 30 + margin))
            for margin in (margin_deg, estimated_deg)
        )
        self.body.estimate_error_rad = radians(abs(margin_deg - estimated_deg))
        self.watch.update(after(0.5, time_s), self.events)
        self.watch.check(after(0.5, time_s))

    @property
    def kinds(self):
        return [event.kind for event in self.events]

    def recorded(self):
        self.watch.record(row := self.layout.blank_row.copy())
        values = dict(zip([channel.name for channel in self.layout.channels], row, strict=True))
        return values["margin_cone"], values["exposure_cone"]


@EITHER_WAY
@EITHER_CONE
@pytest.mark.parametrize(
    ("true", "estimated", "ending"),
    [(-0.001, -0.001, ""), (-0.001, 5, ""), (5, -0.001, ", by the estimate")],
)
def test_the_body_or_its_estimate_entering_a_hard_cone(sign, keep_in, true, estimated, ending):
    scene = Scene(keep_in=keep_in)
    for margin in 10, 0.001:
        scene.stand(margin, sign=sign)
    assert scene.events == []
    with aborts(f"^the body violates cone by 0.001 deg{ending}$"):
        scene.stand(true, estimated, sign)
    (event,) = scene.events
    assert (event.kind, event.constraint) == ("violation", "cone")
    assert event.margin_rad == pytest.approx(radians(-0.001))


@EITHER_CONE
@pytest.mark.parametrize(
    ("keys", "kinds"),
    [
        ({"type": "detect"}, ["violation", "cleared"]),
        ({"type": "off"}, []),
        ({"max_time_s": 10.0}, []),
    ],
)
def test_other_cones_do_not_stop_the_run(keep_in, keys, kinds):
    scene = Scene(keep_in=keep_in, **keys)
    for margin in 1, -1, -2, 1:
        scene.stand(margin)
    assert scene.kinds == kinds


@EITHER_CONE
def test_a_body_that_starts_in_violation_may_leave_but_not_return(keep_in):
    scene = Scene(keep_in=keep_in)
    for margin in -5, -6, 0.019, -0.001:  # Noise at the edge is no new violation.
        scene.stand(margin)
    assert scene.kinds == ["violation"]
    scene.stand(0.021)
    assert scene.kinds == ["violation", "cleared"]
    with aborts("violates cone"):
        scene.stand(-0.001)


def test_a_cone_that_is_added_around_the_body_is_reported_and_then_enforced():
    scene = Scene()
    scene.stand(5)
    scene.monitor.remove_constraint("cone")
    scene.watch.forget("cone")
    scene.stand(-5)
    assert scene.events == []
    assert all(map(isnan, scene.recorded()))
    scene.monitor.set_constraint(scene.cone)
    for margin in -5, 5:
        scene.stand(margin)
    assert scene.kinds == ["violation", "cleared"]
    with aborts("violates cone"):
        scene.stand(-5)


def test_a_cone_that_moves_onto_the_body_stops_the_run():
    scene = Scene(TurningVector(X, scale(Z, radians(1))))
    scene.stand(5, time_s=4.99)
    with aborts("violates cone by 0.010 deg"):
        scene.stand(5, time_s=5.01)


def test_the_true_margin_and_the_time_in_violation_are_recorded():
    scene = Scene(max_time_s=10.0)
    for margin in 1, -1, -2:
        scene.stand(margin, 7)
    assert scene.recorded() == pytest.approx((radians(-2), 1.0))


def tracking(error_deg, estimated_deg, is_guided=True):
    scene = Scene(type="off")
    if is_guided:
        scene.command.fly(Hold(IDENTITY))
    scene.body.tracking_error_rad, scene.estimator.attitude = radians(error_deg), yaw(estimated_deg)
    return TrackingWatch(scene.command, scene.body, scene.estimator, 5.0)


@EITHER_WAY
@pytest.mark.parametrize(
    ("error", "estimated", "cause"),
    [
        (5, 20, None),
        (5.01, 2.6, "is 5.01 deg from its command$"),
        (5.01, 2.4, "though the estimate says 2.4 deg"),
        (nan, 0, "is nan deg"),
    ],
)
def test_the_true_body_lagging_its_command(sign, error, estimated, cause):
    with aborts(cause, cause is not None):
        assert tracking(error, sign * estimated).check(after(0.01)) is None


def test_a_body_that_is_not_under_attitude_control_may_be_anywhere():
    assert tracking(90, 90, is_guided=False).check(after(0.01)) is None


def drift(watch, blend, rate_deg_s, duration_s, axis=X):
    for _ in range(round(duration_s * 100)):
        step = scale(axis, radians(rate_deg_s) / 100)
        blend.disagreement = tuple(map(sum, zip(blend.disagreement, step, strict=True)))
        watch.check(after(0.01))


@EITHER_WAY
@EITHER_SIDE
@pytest.mark.parametrize("axis", [X, Y, Z])
def test_a_gyro_that_lastingly_disagrees_with_its_mount(sign, share, is_over, axis):
    watch = GyroWatch(blend := GyroBlend(), None, False, 0.5)
    with aborts("gyro: at rest it reads 0.5 deg/s", is_over):
        drift(watch, blend, sign * share * 0.5, 12, axis)


@EITHER_WAY
@EITHER_SIDE
def test_a_sudden_disagreement_is_averaged_over_two_seconds(sign, share, is_over):
    watch = GyroWatch(blend := GyroBlend(), None, False, 1.0)
    with aborts("gyro", is_over):
        drift(watch, blend, sign * share * 200, 0.01)


def test_a_disagreement_that_is_not_a_number_stops_the_run():
    watch = GyroWatch(blend := GyroBlend(), None, False, 1.0)
    with aborts("nan deg/s"):
        drift(watch, blend, nan, 0.01)


def test_a_gyro_is_excused_only_until_the_watch_begins_again():
    watch = GyroWatch(blend := GyroBlend(), None, False, 1.0)
    watch.is_excused = True
    drift(watch, blend, 50, 1)
    blend.disagreement = Y
    watch.begin_again()
    drift(watch, blend, 0, 0.1)
    with aborts("gyro"):
        drift(watch, blend, 50, 0.1)


async def test_on_a_clamped_body_the_gyro_is_judged_once_its_table_moves():
    blend, table = GyroBlend(), await gimbal_at()
    drift(GyroWatch(blend, None, True, 1.0), blend, 50, 1)
    watch = GyroWatch(blend, table, True, 1.0)
    drift(watch, blend, 50, 1)
    table.command(move(1))
    drift(watch, blend, 0, 0.1)
    with aborts("gyro and gimbal disagree"):
        drift(watch, blend, 50, 0.1)


@pytest.mark.parametrize("good_ticks", [0, 1000])
def test_overruns_stop_the_run_however_well_it_went_before(good_ticks):
    watch = OverrunWatch(8.0, 2.0)
    for periods in [1] * good_ticks + [3] * 16 + [2] * 100:
        watch.check(after(periods / 8))
    with aborts("cannot keep up 8 Hz"):
        watch.check(after(2.01 / 8))


@pytest.mark.parametrize(("good_ticks", "is_over"), [(16, False), (15, True)])
def test_deadlines_that_are_met_make_up_for_a_pause(good_ticks, is_over):
    watch = OverrunWatch(8.0, 2.0)
    for periods in [18] + [1] * good_ticks:
        watch.check(after(periods / 8))
    with aborts("lasting overruns", is_over):
        watch.check(after(18 / 8))
