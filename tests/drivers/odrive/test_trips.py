"""A trip is named, and is never cleared."""

from random import Random

import pytest

from drivers import DeviceAlarmError, DeviceError
from drivers.odrive import Conversation, OdriveWheel
from sim_fallback.emulators.odrive import OdriveEmulator
from sim_fallback.models import WheelModel, WheelParameters
from tests.drivers.links.memory_line import MemoryLine
from tests.drivers.odrive.rig import LIMITS, Rig, wheel_on

pytestmark = pytest.mark.usefixtures("virtual_time")

VERSIONS = [("0.5", 3), ("0.5", 4), ("0.5", 6), ("0.6", 10)]


@pytest.mark.parametrize("version", VERSIONS)
async def test_a_trip_is_an_alarm_in_this_run_and_the_next(version):
    rig = Rig(*version)
    await rig.wheel.enable()
    await rig.wheel.set_torque(0.05)
    rig.emulator.raise_alarm()
    with pytest.raises(DeviceAlarmError, match="motor too hot"):
        await rig.wheel.read()
    rig.time_s = 60.0
    await rig.wheel.stop()
    await rig.wheel.close()
    with pytest.raises(DeviceAlarmError, match="motor too hot") as caught:
        await wheel_on(rig.line, version[0]).enable()
    assert "power" not in str(caught.value)
    assert rig.get("axis0.current_state") == 1


@pytest.mark.parametrize("version", VERSIONS)
async def test_a_regeneration_trip_is_named(version):
    saved = {"config.dc_max_negative_current": -0.5}
    if version[0] == "0.5":
        saved["config.enable_brake_resistor"] = 0
    rig = Rig(*version, saved=saved, speed=250.0)
    await rig.wheel.enable()
    await rig.wheel.set_torque(-0.1)
    with pytest.raises(DeviceAlarmError, match="too much regenerated current"):
        await rig.wheel.read()


async def test_overvoltage_is_told_from_regeneration():
    with pytest.raises(DeviceAlarmError, match=r"reports error 0x4 \(bus overvoltage\);"):
        await Rig(saved={"error": 4}).wheel.enable()


@pytest.mark.parametrize(
    ("bits", "name"),
    [
        (0x8, "missing estimate"),
        (0x20, "driver fault"),
        (0x2000000, "emergency stop"),
        (0x4000000, "spinout"),
        (0x8000000, "brake resistor disarmed"),
        (0x40000000, "digits cut off"),
    ],
)
async def test_the_errors_of_0_6_are_named(bits, name):
    with pytest.raises(DeviceAlarmError, match=name):
        await Rig("0.6", saved={"axis0.disarm_reason": bits}).wheel.enable()


@pytest.mark.parametrize("bits", [0x1000, 0x4000, 0x4800])
async def test_a_wired_stop_during_a_coast_outranks_the_next_command(bits):
    rig = Rig()
    await rig.wheel.enable()
    rig.send(f"w axis0.error {bits}")
    with pytest.raises(DeviceAlarmError, match="stop"):
        await rig.wheel.set_torque(0.05)
    await rig.wheel.close()
    assert (rig.speed_at(0.5), rig.get("axis0.error")) == (0.0, bits)


async def test_a_motor_turned_off_from_outside_is_not_turned_on_again():
    rig = Rig("0.6")
    await rig.wheel.enable()
    await rig.wheel.set_torque(0.05)
    rig.send("w axis0.requested_state 1")
    for call in (rig.wheel.idle, lambda: rig.wheel.set_torque(0.05)):
        with pytest.raises(DeviceError, match="wired input"):
            await call()
    assert rig.speed_at(0.5) == 0.0


@pytest.mark.parametrize("firmware", ["0.5", "0.6"])
@pytest.mark.parametrize("call", ["idle", "stop"])
async def test_turning_the_motor_off_does_not_hide_a_watchdog_trip(firmware, call):
    rig = Rig(firmware)
    await rig.wheel.enable()
    await rig.wheel.set_torque(0.05)
    rig.time_s = 2.0
    with pytest.raises(DeviceAlarmError, match="watchdog expired"):  # noqa: PT012
        await getattr(rig.wheel, call)()
        await rig.wheel.set_torque(0.05)
    assert rig.speed_at(2.5) == pytest.approx(5.0)


async def test_the_watchdog_error_of_an_earlier_run_is_cleared_with_a_warning(caplog):
    await Rig(saved={"axis0.error": 0x800}).wheel.enable()
    assert "expired watchdog" in caplog.text


async def test_a_reboot_is_noticed_although_the_drive_starts_with_a_watchdog():
    rig = Rig(saved={"axis0.config.enable_watchdog": 1, "axis0.config.watchdog_timeout": 5})
    await rig.wheel.enable()
    rig.emulator.reboot()
    rig.send()
    with pytest.raises(DeviceError, match="rebooted"):
        await rig.wheel.set_torque(0.05)


async def test_one_axis_runs_beside_a_tripped_one_and_leaves_its_error():
    time_s = 0.0
    models = {n: WheelModel(WheelParameters(0.01, 0.1, 300), Random(1)) for n in (0, 1)}
    emulator = OdriveEmulator(
        models, firmware="0.5", now=lambda: time_s, saved={"axis0.motor.error": 0x8}
    )
    board = Conversation(MemoryLine(emulator.receive))
    tripped, good = (OdriveWheel(board, firmware="0.5", axis=n, **LIMITS) for n in (0, 1))
    await good.enable()
    time_s = 60.0
    await good.set_torque(0.05)  # This clears its own watchdog's error.
    with pytest.raises(DeviceAlarmError, match="gate driver fault"):
        await tripped.enable()
    time_s = 60.5
    assert (await good.read()).speed_rad_s == pytest.approx(2.5, abs=1e-5)
