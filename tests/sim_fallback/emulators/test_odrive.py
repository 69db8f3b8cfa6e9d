"""Literal lines in, literal lines out. Most are from the maker's manual and tests."""

from math import cos, exp, sin, sqrt, tau
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sim_fallback.emulators.odrive import OdriveEmulator
from sim_fallback.models import WheelModel, WheelParameters

ARM = b"w axis0.requested_state 8\n"
WATCHDOG = b"w axis0.config.watchdog_timeout 0.5\nu 0\nw axis0.config.enable_watchdog 1\n"
FACTORY_GAINS = {
    "axis0.controller.config.vel_gain": 1 / 6,
    "axis0.controller.config.vel_integrator_gain": 1 / 3,
}


class Rig:
    def __init__(self, firmware="0.5", revision=None, saved=None):
        self.time_s = 0.0
        self.model = WheelModel(WheelParameters(0.01, 0.5, 900), Random(1))
        self.emulator = OdriveEmulator(
            {0: self.model},
            firmware=firmware,
            revision=revision,
            saved=saved,
            now=lambda: self.time_s,
        )
        self.send = self.emulator.receive
        self.send(b"\n")

    def speed_at(self, time_s):
        self.time_s = time_s
        self.emulator.advance()
        return self.model.speed_rad_s


@pytest.mark.parametrize(
    ("request_", "reply"),
    [
        (b"r vbus_voltage\n", b"24.087744\r\n"),
        (b"r vbus_voltage *93!", b"24.087744*32\r\n"),
        (b"r vbus_voltage *12\n", b""),
        (b"r blahblah\n", b"invalid property\r\n"),
        (b"c 0 12.5\nu 0\nv 0 1 0\np 0 -2 0 0\nq 0 -2 1 0.1\nt 0 -2\n", b""),
        (b"c 2 0.1*126\n", b"invalid motor 2*40\r\n"),
        (b"c 0\n", b"invalid command format\r\n"),
        (b" f 0\n", b"unknown command\r\n"),
        (b"f 1 surplus\r\n", b"0.000000 0.000000\r\nunknown command\r\n"),
        (b"w vbus_voltage 3\n", b"not implemented\r\n"),
        (b"x" * 256 + b"\n", b""),
        (b"p 0 1234.5\nr axis0.controller.input_pos\n", b"1234.5000\r\n"),
        (b"c 0 0.1\nv 0 5\nr axis0.controller.input_torque\n", b"0.100000\r\n"),
        (b"w axis1.requested_state 8\nr axis1.error\n", b"1\r\n"),
    ],
)
def test_it_answers_as_firmware_0_5_6(request_, reply):
    assert Rig().send(request_) == reply


@pytest.mark.parametrize(
    ("version", "request_", "reply"),
    [
        (("0.5", 1), b"r vbus_voltage\r\n", b"24.087744\r\n"),
        (("0.5", 2), b"r vbus_voltage *93\n", b"24.087744*32"),
        (("0.6", 10), b"r vbus_voltage\nf 0\n", b"24.087744\r\n"),
        (("0.6", 10), b"f 1\n", b"invalid motor 1\r\n"),
        (("0.6", 10), b"r axis0.error\n", b"invalid property\r\n"),
        (("0.6", 10), b"r axis0.vel_estimate\n", b"0.000000\r\n"),
    ],
)
def test_other_firmware_has_its_own_quirks(version, request_, reply):
    assert Rig(*version).send(request_) == reply


def test_setpoints_act_only_in_closed_loop():
    rig = Rig()
    rig.send(b"c 0 0.05\n")
    assert rig.speed_at(1.0) == 0.0
    rig.send(ARM)
    assert rig.speed_at(2.0) == pytest.approx(5.0)
    assert rig.send(b"f 0\n") == b"0.397887 0.795775\r\n"


@pytest.mark.parametrize(("firmware", "turns_s"), [("0.5", 2), ("0.6", 10)])
def test_torque_mode_is_limited_in_speed_and_has_no_watchdog_by_default(firmware, turns_s):
    rig = Rig(firmware)
    rig.send(ARM + b"c 0 -0.05\n")
    assert rig.speed_at(100.0) == pytest.approx(-turns_s * tau, abs=1e-3)


def test_without_that_limit_it_trips_on_overspeed():
    rig = Rig()
    rig.send(b"w axis0.controller.config.enable_torque_mode_vel_limit 0\n" + ARM + b"c 0 0.05\n")
    assert rig.speed_at(100.0) == pytest.approx(2.4 * tau, abs=1e-3)
    assert rig.send(b"r axis0.error\nr axis0.controller.error\n") == b"512\r\n1\r\n"


@pytest.mark.parametrize(
    ("firmware", "query", "error"),
    [
        ("0.5", b"r axis0.error\n", b"2048\r\n"),
        ("0.6", b"r axis0.disarm_reason\n", b"16777216\r\n"),
    ],
)
def test_the_watchdog_is_fed_by_commands_not_queries_and_latches(firmware, query, error):
    rig = Rig(firmware)
    rig.send(WATCHDOG + ARM + b"c 0 0.05\n")
    for time_s, request in [(0.4, b"u 0\n"), (0.8, b"f 0\n")]:
        rig.time_s = time_s
        rig.send(request)
    assert rig.speed_at(5.0) == pytest.approx(4.5)
    assert rig.send(b"sc\n" + query) == error
    rig.send(b"u 0\n" + ARM)
    assert rig.speed_at(5.1) == pytest.approx(4.5)
    rig.send(b"u 0\nsc\n" + ARM)
    assert rig.speed_at(5.2) == pytest.approx(5.0)


def test_a_reboot_cuts_the_motor_loses_the_settings_and_spoils_the_first_command():
    rig = Rig()
    rig.send(WATCHDOG + ARM + b"c 0 0.05\nss\n")
    rig.time_s = 0.2
    rig.emulator.reboot()
    assert rig.send(b"r axis0.config.enable_watchdog\n" * 2) == b"unknown command\r\n0\r\n"
    assert rig.speed_at(9.0) == pytest.approx(1.0)


WORDS = [*"cvqwr0\n", "-1", "1e9", "nan", "axis0.controller.config.vel_limit"]


@given(st.binary(max_size=60) | st.lists(st.sampled_from(WORDS)).map(" ".join).map(str.encode))
def test_it_answers_again_after_any_bytes(noise):
    rig = Rig()
    rig.send(ARM + noise.replace(b"\n ", b"\n") + b"\n")
    rig.time_s = 1.0
    assert rig.send(b"\nr vbus_voltage\n").endswith(b"24.087744\r\n")


def test_0_5_3_ends_an_unsigned_value_with_a_d():
    assert Rig("0.5", 3).send(b"r axis0.error\nr fw_version_minor\n") == b"0d\r\n5\r\n"


@pytest.mark.parametrize(("revision", "axis_error", "state"), [(4, 0, 8), (5, 64, 1)])
def test_a_motor_error_reaches_the_axis_and_blocks_it_only_from_0_5_5(revision, axis_error, state):
    rig = Rig("0.5", revision)
    rig.emulator.raise_alarm()
    replies = rig.send(ARM + b"r axis0.motor.error\nr axis0.error\nr axis0.current_state\n")
    assert list(map(int, replies.split())) == [0x20000, axis_error, state]


@pytest.mark.parametrize(("has_resistor", "error", "speed"), [(0, b"8", 10.0), (1, b"0", 5.0)])
def test_with_factory_settings_the_first_braking_trips_the_board(has_resistor, error, speed):
    rig = Rig(saved={"config.enable_brake_resistor": has_resistor})
    rig.send(ARM + b"c 0 0.05\n")
    rig.time_s = 2.0
    assert rig.send(b"c 0 -0.05\nr error\n").strip() == error
    assert rig.speed_at(3.0) == pytest.approx(speed)


def test_an_encoder_that_is_not_ready_fails_the_motor():
    rig = Rig(saved={"axis0.encoder.is_ready": 0})
    assert rig.send(ARM + b"r axis0.motor.error\n") == b"67108864\r\n"


@pytest.mark.parametrize("command", [b"c 0 0.3\n", b"v 0 2 0\n"])
def test_the_current_limit_bounds_the_torque(command):
    rig = Rig(saved={"axis0.motor.config.current_lim": 2})
    rig.send(ARM + command)
    assert rig.speed_at(1.0) == pytest.approx(2 * 0.04 / 0.01)


def test_a_lowered_speed_limit_trips_an_idle_axis():
    rig = Rig()
    rig.send(ARM + b"c 0 0.05\n")
    rig.time_s = 2.0
    rig.send(b"w axis0.requested_state 1\nw axis0.controller.config.vel_limit 1\n")
    assert rig.send(b"r axis0.controller.error\n") == b"1\r\n"


def test_factory_gains_give_the_step_response_of_a_pi_loop():
    rig = Rig(saved=FACTORY_GAINS)
    rig.send(ARM + b"v 0 0.5 0\n")
    decay = 1 / 6 / (0.01 * tau) / 2
    ringing = sqrt(1 / 3 / (0.01 * tau) - decay**2)
    for t in (0.2, 0.5, 1.0, 2.0, 4.0):
        left = exp(-decay * t) * (cos(ringing * t) - decay / ringing * sin(ringing * t))
        assert rig.speed_at(t) / (0.5 * tau) == pytest.approx(1 - left, abs=0.015)


def test_with_a_low_gain_the_torque_fades_towards_the_speed_limit():
    rig = Rig(saved=FACTORY_GAINS)
    rig.send(ARM + b"c 0 0.4\n")
    expected = 2 * tau * (1 - exp(-0.5 / 6 / (0.01 * tau)))
    assert rig.speed_at(0.5) == pytest.approx(expected, rel=0.01)


def test_a_misspelt_saved_setting_is_refused():
    with pytest.raises(ValueError, match=r"no property 'axis0\.vel_gain'"):
        Rig(saved={"axis0.vel_gain": 1})
