"""Runs against a separate integration of the plant's equations, and against conservation laws.

The plant integrates the momentum in inertial axes. Here w' and n'' are solved together instead:

    J w' + D' n'' = torque - h' - w x (J w + h + D' n')
    D w' +    n'' = -2 z W n' - W^2 n
"""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from tests.benchmarks.plant_cases import (
    ARCSEC,
    ORBIT,
    SMALLSAT,
    changed,
    matrix,
    orbit_states,
    unit,
    wheels_of,
)

EARTH_GM_M3_S2 = 3.986004418e14
# Unlike the nominal values, so that a plant built from those would fail.
VEHICLE = changed(
    SMALLSAT,
    {
        "loop.rate_hz": 10,
        "gyro.rate_hz": 10,
        "wheel_defaults.rate_hz": 10,
        "spacecraft.model.inertia_kg_m2": [[6.9, -0.4, 0.3], [-0.4, 7.6, 0.5], [0.3, 0.5, 4.2]],
        "wheel.1.model.axis": [-1, 1.1, 0.85],
        "wheel.3.model.inertia_kg_m2": 0.0056,
    },
)
STILL_WHEELS = {f"wheel.{index}.model.initial_speed_rad_s": 0 for index in range(4)}
WHEELS = range(1, 5)
SPIN_UP = (
    {"do": "spin", "wheel": 2, "speed_rad_s": 30, "duration_s": 2},
    {"do": "spin", "wheel": 4, "speed_rad_s": -25, "duration_s": 2},
    {"do": "spin", "wheel": "all", "speed_rad_s": 10, "duration_s": 2},
)
SLEW = ({"do": "slew", "axis": [-1, 3, 2], "angle_deg": 5, "duration_s": 6},)


def wait(duration_s):
    return ({"do": "wait", "duration_s": duration_s},)


def mode(frequency_hz, damping_ratio, *coupling):
    return {
        "frequency_hz": frequency_hz,
        "damping_ratio": damping_ratio,
        "coupling_sqrt_kg_m": list(coupling),
    }


def vehicle(others=(), **model):
    keys = {f"spacecraft.model.{key}": value for key, value in model.items()}
    return changed(VEHICLE, keys | dict(others))


def true_wheels(profile):
    """The axes as rows, the inertias and the first speeds."""
    wheels = [wheel | wheel["model"] for wheel in wheels_of(profile)]
    return (
        np.array([unit(wheel["axis"]) for wheel in wheels]),
        np.array([wheel["inertia_kg_m2"] for wheel in wheels]),
        np.array([wheel["initial_speed_rad_s"] for wheel in wheels]),
    )


def cross(a, b):
    """NumPy's takes most of the integration's time."""
    return np.array(
        [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
    )


def integrate(profile, times_s, motor_torques_nm):
    """The attitudes and the rates, with each tick's motor torques held until the next."""
    model = profile["spacecraft"]["model"]
    inertia, modes = matrix(model["inertia_kg_m2"]), model.get("mode", [])
    coupling = np.reshape([each["coupling_sqrt_kg_m"] for each in modes], (-1, 3))
    frequency = 2 * np.pi * np.array([each["frequency_hz"] for each in modes])
    damping = 2 * frequency * [each["damping_ratio"] for each in modes]
    mass = np.block([[inertia, coupling.T], [coupling, np.eye(len(modes))]])
    axes, rotors, speeds = true_wheels(profile)
    orbit = orbit_states(profile["orbit"]) if model.get("gravity_gradient") else None

    def slope(time_s, state, h_dot):
        q, w, h, (n, n_dot) = state[:4], state[4:7], state[7:10], state[10:].reshape(2, -1)
        torque = np.array(model.get("torque_nm", [0, 0, 0]), dtype=float)
        if orbit:
            r = Rotation.from_quat(q).inv().apply(orbit(time_s)[0])
            torque += 3 * EARTH_GM_M3_S2 * cross(r, inertia @ r) / np.linalg.norm(r) ** 5
        on_body = torque - h_dot - cross(w, inertia @ w + h + coupling.T @ n_dot)
        on_modes = -damping * n_dot - frequency**2 * n
        accel = np.linalg.solve(mass, np.concatenate([on_body, on_modes]))
        q_dot = 0.5 * np.append(q[3] * w + cross(q[:3], w), -q[:3] @ w)
        return np.concatenate([q_dot, accel[:3], h_dot, n_dot, accel[3:]])

    first = [
        profile["spacecraft"]["initial_quaternion_xyzw"],
        np.radians(model.get("initial_rate_deg_s", [0, 0, 0])),
        (rotors * speeds) @ axes,
        np.zeros(2 * len(modes)),
    ]
    states = [np.concatenate(first)]
    changes = np.flatnonzero(np.diff(motor_torques_nm[:-1], axis=0).any(axis=1)) + 1
    for start, end in zip([0, *changes], [*changes, len(times_s) - 1], strict=True):
        solution = solve_ivp(
            slope,
            times_s[[start, end]],
            states[-1],
            "DOP853",
            times_s[start + 1 : end + 1],
            args=(motor_torques_nm[start] @ axes,),
            rtol=1e-10,
            atol=1e-13,
        )
        states.extend(solution.y.T)
    states = np.array(states)
    return Rotation.from_quat(states[:, :4]), states[:, 4:7]


def motion(run):
    return Rotation.from_quat(run.columns("q{}", "xyzw")), run.columns("w{}_rad_s", "xyz")


def differences(profile, run):
    """The worst, in arcseconds, and as a share of the top rate."""
    attitudes, rates = motion(run)
    expected = integrate(profile, run.time_s, run.columns("wheel{}_torque_nm", WHEELS))
    angle = (attitudes.inv() * expected[0]).magnitude().max() / ARCSEC
    return angle, np.abs(rates - expected[1]).max() / np.abs(rates).max()


PANEL = mode(0.4, 0.0, 0.5, -0.3, 0.8)
SEVERAL = [mode(0.3, 0.02, -0.9, 0.4, 0.2), mode(0.9, 0.0, 0.3, 0.8, -0.5), mode(2, 0.1, 0, 1, 0.6)]
# A slow loop leaves the plant to choose its own steps.
IN_ORBIT = STILL_WHEELS | {
    "orbit": ORBIT,
    "loop.rate_hz": 0.5,
    "gyro.rate_hz": 0.5,
    "gyro.stale_after_s": 10,
    "wheel_defaults.rate_hz": 0.5,
    "wheel_defaults.stale_after_s": 10,
    "star_tracker.rate_hz": 0.5,
    "controller.bandwidth_rad_s": 0.05,
    "estimator.bandwidth_rad_s": 0.05,
}
# Each has a profile, its steps, and the key under test.
FLIGHTS = {
    "rigid tumble": (vehicle(initial_rate_deg_s=[12, -20, 9]), wait(8), "initial_rate_deg_s"),
    "undamped mode": (vehicle(mode=[PANEL]), SPIN_UP, "mode"),
    "opposite coupling": (vehicle(mode=[mode(0.4, 0.0, -0.5, 0.3, -0.8)]), SPIN_UP, "mode"),
    "damped mode": (vehicle(mode=[mode(0.4, 0.15, 0.5, 0.3, -0.8)]), SPIN_UP, "mode"),
    "critically damped mode": (vehicle(mode=[mode(1, 1.0, 1.2, 0.3, -1.4)]), SPIN_UP, "mode"),
    "mode faster than the loop": (vehicle(mode=[mode(13, 0.0, 1, -1, 1)]), SPIN_UP[:1], "mode"),
    "modes in a slew": (vehicle(mode=SEVERAL), SLEW, "mode"),
    "modes in a tumble": (vehicle(mode=SEVERAL, initial_rate_deg_s=[8, -5, 11]), wait(6), "mode"),
    "modes in the opposite tumble, spinning up": (
        vehicle(mode=SEVERAL, initial_rate_deg_s=[-8, 5, -11]),
        SPIN_UP,
        "mode",
    ),
    "steady torque": (vehicle(torque_nm=[0.02, -0.05, 0.03]), wait(8), "torque_nm"),
    "steady torque on a mode": (
        vehicle(torque_nm=[-0.02, 0.05, -0.03], mode=[PANEL]),
        SPIN_UP,
        "torque_nm",
    ),
    "gravity gradient": (vehicle(IN_ORBIT, gravity_gradient=True), wait(600), "gravity_gradient"),
    "gravity gradient in a tumble": (
        vehicle(IN_ORBIT, gravity_gradient=True, initial_rate_deg_s=[0.5, -1, 0.7]),
        wait(200),
        "gravity_gradient",
    ),
}


@pytest.mark.parametrize("name", FLIGHTS)
async def test_the_body_moves_as_a_separate_integration_does(name, fly):
    profile, steps, key = FLIGHTS[name]
    run = await fly(profile, *steps)

    angle_arcsec, rate_share = differences(profile, run)
    assert angle_arcsec < 0.01
    assert rate_share < 2e-6

    without = changed(profile, {})
    del without["spacecraft"]["model"][key]
    assert differences(without, run)[0] > 0.1, "this flight would not show a key that does nothing"


@pytest.mark.parametrize("coupling", [0.6, -1.5])
async def test_a_free_body_rings_above_the_frequency_of_a_held_one(coupling, fly):
    held_hz, inertia = 0.4, 5.0
    profile = vehicle(
        STILL_WHEELS,
        inertia_kg_m2=[6, 7, inertia],
        torque_nm=[0, 0, 0.01],
        mode=[mode(held_hz, 0.0, 0, 0, coupling)],
    )
    run = await fly(profile, *wait(8))

    # Differencing twice removes the ramp. A sinusoid has x[k-1] + x[k+1] = 2 cos(W dt) x[k].
    ringing = np.diff(motion(run)[1][:, 2], 2)
    middle, neighbours = ringing[1:-1], ringing[:-2] + ringing[2:]
    found_hz = np.arccos(0.5 * (neighbours @ middle) / (middle @ middle)) / (2 * np.pi * 0.1)
    assert found_hz == pytest.approx(held_hz / np.sqrt(1 - coupling**2 / inertia), rel=1e-5)


def momentum_nms(profile, run):
    """Of a rigid vehicle, in inertial axes."""
    (attitudes, rates), (axes, rotors, _) = motion(run), true_wheels(profile)
    in_wheels = (rotors * run.columns("wheel{}_true_rad_s", WHEELS)) @ axes
    inertia = matrix(profile["spacecraft"]["model"]["inertia_kg_m2"])
    return attitudes.apply(rates @ inertia + in_wheels)


@pytest.mark.parametrize(("rate_deg_s", "steps"), [([4, -7, 5], SPIN_UP), ([0, 0, 0], SLEW)])
async def test_no_defect_of_the_wheels_changes_the_total_momentum(rate_deg_s, steps, fly):
    defects = {
        "coulomb_friction_nm": 0.002,
        "viscous_friction_nms": 2e-5,
        "lag_s": 0.05,
        "latency_s": 0.03,
        "tachometer_noise_rad_s": 0.3,
        "tachometer_scale_ppm": 20000,
    }
    profile = vehicle({"wheel_defaults.model": defects}, initial_rate_deg_s=rate_deg_s)
    run = await fly(profile, *steps)

    momentum = momentum_nms(profile, run)
    assert np.ptp(run.columns("wheel{}_true_rad_s", WHEELS), axis=0).max() > 20
    assert np.abs(momentum - momentum[0]).max() < 1e-12
    assert run.columns("momentum_{}_nms", "xyz") == pytest.approx(momentum, abs=1e-12)
    assert run.columns("momentum_nms") == pytest.approx(np.linalg.norm(momentum[0]))


async def test_a_torque_about_a_principal_axis_adds_its_impulse(fly):
    profile = vehicle(STILL_WHEELS, inertia_kg_m2=[6, 7, 5], torque_nm=[0, -0.03, 0])
    run = await fly(profile, *wait(5))

    start = Rotation.from_quat(profile["spacecraft"]["initial_quaternion_xyzw"])
    impulse = np.outer(run.time_s, start.apply([0, -0.03, 0]))
    assert momentum_nms(profile, run) == pytest.approx(impulse, abs=1e-10)
    assert run.columns("momentum_{}_nms", "xyz") == pytest.approx(impulse, abs=1e-10)


async def test_a_free_tumble_keeps_its_energy_through_a_flip(fly):
    profile = vehicle(STILL_WHEELS, inertia_kg_m2=[4, 6, 9], initial_rate_deg_s=[3, 60, -2])
    run = await fly(profile, *wait(20))

    rates, momentum = motion(run)[1], momentum_nms(profile, run)
    energy = 0.5 * rates**2 @ [4, 6, 9]
    assert rates[:, 1].min() < -0.9 * rates[0, 1], "a spin about the middle axis should flip"
    assert energy == pytest.approx(energy[0], rel=1e-9)
    assert np.abs(momentum - momentum[0]).max() < 1e-11
