"""Real hardware moves only once the operator has been told how, and has agreed."""

import asyncio
from types import SimpleNamespace

import pytest

from bench.errors import BenchUnavailableError, InputError
from bench.procedure.confirmation import OUTSIDE_TRAVEL, confirm_motion
from bench.procedure.options import Options
from bench.procedure.steps.moves import ActuatorMove, GimbalSweep, WheelMove
from bench.runtime.operator import OperatorInterface
from drivers import DeviceError
from tests.bench.safety.fakes import EITHER_AXIS, EITHER_WAY, gimbal_at, pose, wheel_entry

DEVICES = ["wheel1", "wheel2", "gimbal", "gyro", "magnet"]
EACH_ACTUATOR = pytest.mark.parametrize("real", ["wheel1", "wheel2", "gimbal", "magnet"])


async def confirm(*real, moves=(), reply=None, asks=True, found=pose, answers=None, yes=False):
    """Returns what was said. The operator gives `reply` to any question, or is absent."""
    said, gimbal = [], await gimbal_at() if found else None
    if gimbal:
        gimbal.device.reading = found

    def report(kind, text):
        if kind in ("prompt", "will-move"):
            said.append(text)
        if kind == "prompt":
            asyncio.get_running_loop().call_soon(desk.answer, desk.prompt.id, reply)

    desk = OperatorInterface(report, answers or {})
    desk.is_attended = reply is not None
    backends = dict.fromkeys(DEVICES, "emulator") | {"wheel2": "model"}
    backends |= dict.fromkeys(real, "hardware")
    choices = {name: SimpleNamespace(backend=backend) for name, backend in backends.items()}
    bench = SimpleNamespace(
        rig=SimpleNamespace(gimbal=gimbal, choices=choices),
        gimbal=gimbal,
        desk=desk,
        loop=SimpleNamespace(report=lambda source, *event: report(*event)),
    )
    profile = SimpleNamespace(
        safety=SimpleNamespace(confirm_hardware=asks),
        wheel=[wheel_entry()] * 2,
        gimbal=gimbal and gimbal.entry,
        actuator=["magnet"],
    )
    steps = [SimpleNamespace(step=SimpleNamespace(moves=lambda _, m=m: [m])) for m in moves]
    plan = SimpleNamespace(profile=profile, steps=steps, procedure=SimpleNamespace(step=steps))
    try:
        await confirm_motion(plan, bench, Options(yes=yes))
    finally:
        assert not gimbal or gimbal.device.commands == []
    return said


@EACH_ACTUATOR
async def test_no_real_actuator_moves_unattended(real):
    with pytest.raises(InputError, match=f"Real hardware would move \\({real}: "):
        await confirm(real)


@EACH_ACTUATOR
async def test_no_real_actuator_moves_unless_the_operator_agrees(real):
    with pytest.raises(BenchUnavailableError, match="did not clear the bench"):
        await confirm(real, reply="no")
    (question,) = await confirm(real, reply="yes")
    assert question.startswith(f"Real hardware will move. {real}: ")


@pytest.mark.parametrize("keys", [{"yes": True}, {"asks": False}])
async def test_motion_that_was_allowed_beforehand_is_still_announced(keys):
    assert await confirm(*DEVICES, **keys) == [
        "real hardware will move. wheel1, wheel2: up to 100 rad/s (955 rpm); "
        "gimbal: azimuth now 0.0, within -170.0 to 200.0 deg, "
        "elevation now 0.0, within -60.0 to 80.0 deg, at up to 30 deg/s; magnet: within its limits"
    ]


@pytest.mark.parametrize("found", [pose, None], ids=["gimbal", "no gimbal"])
@pytest.mark.parametrize("real", [[], ["gyro"]])
async def test_nothing_is_asked_if_nothing_real_can_move(real, found):
    assert await confirm(*real, found=found) == []


async def test_the_operator_is_told_the_most_that_each_device_will_do():
    moves = [WheelMove(1, 5), WheelMove(1, 20), WheelMove(1, 10), ActuatorMove("other")]
    moves += [GimbalSweep(3, (-20, 5)), GimbalSweep(7, None, (0, 30), 2, 4)]
    assert await confirm(*DEVICES, moves=moves, found=lambda t: pose(t, 10, -5), yes=True) == [
        "real hardware will move. wheel1: up to 20 rad/s (191 rpm); "
        "wheel2, magnet: switched on, but not moved; gimbal: azimuth now 10.0, within -22.0 to "
        "12.0 deg, elevation now -5.0, within -9.0 to 34.0 deg, at up to 7 deg/s"
    ]


async def test_the_range_that_is_told_ends_at_the_travel_or_where_the_gimbal_stands():
    keys = {"found": lambda t: pose(t, 210, -70), "answers": {OUTSIDE_TRAVEL: "yes"}}
    (said,) = await confirm(
        "gimbal", moves=[GimbalSweep(1, None, None, 999, 999)], yes=True, **keys
    )
    assert "within -170.0 to 210.0 deg, elevation now -70.0, within -70.0 to 80.0 deg" in said


@EITHER_AXIS
@EITHER_WAY
async def test_a_gimbal_outside_its_travel_needs_an_answer_of_its_own(axis, sign):
    def found(t):
        return pose(t, **{axis: sign * 210})

    with pytest.raises(BenchUnavailableError, match=f"the {axis} is at .* Check its zero"):
        await confirm("gimbal", found=found, yes=True)
    with pytest.raises(BenchUnavailableError, match="the operator did not confirm it"):
        await confirm("gimbal", found=found, yes=True, reply="no")
    position, motion = await confirm("gimbal", found=found, reply="yes")
    assert "Is its zero right" in position
    assert "Is the bench clear?" in motion


async def test_a_gimbal_that_cannot_be_read_is_not_moved():
    def found(t):
        raise DeviceError("mute")

    with pytest.raises(BenchUnavailableError, match="gimbal: mute"):
        await confirm("gimbal", found=found, yes=True)
