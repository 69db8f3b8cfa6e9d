"""Our flight software on a Basilisk plant, with sensors and motors that share no code with ours.

Rewrite the stored results with: python -m tests.benchmarks.basilisk_plant
"""

import json
from collections import deque

import Basilisk
import numpy as np
from Basilisk.architecture import messaging
from Basilisk.simulation import (
    GravityGradientEffector,
    extForceTorque,
    reactionWheelStateEffector,
    spacecraft,
)
from Basilisk.utilities import SimulationBaseClass, simIncludeGravBody, simIncludeRW
from scipy.spatial.transform import Rotation

from bench.flight.allocation import WheelLimits
from bench.flight.samples import Samples
from bench.flight.software import Control, Estimation
from bench.flight.vehicle import Vehicle
from bench.guidance import EigenaxisSlew
from bench.motion import MotionLimits
from tests.benchmarks.plant_cases import (
    CASES,
    SLEW,
    STORED,
    Flight,
    matrix,
    measures,
    orbit_states,
    unit,
    wheels_of,
)

STEP_S = 0.005
"""A VN-100's sample. Every period and latency in the cases is a multiple of it."""
METHOD = (
    "slewbench's estimator, controller and eigenaxis slew fly a Basilisk spacecraft with balanced "
    "wheels, integrated by RK4 at 5 ms. The sensors, motors and delays are those of "
    "tests/benchmarks/basilisk_plant.py, and the cases are in tests/benchmarks/plant_cases.py."
)
LEVEL = (0.0, 0.0, 0.0, 1.0)


def _steps(duration_s):
    count = round(duration_s / STEP_S)
    assert abs(count * STEP_S - duration_s) < 1e-9, f"{duration_s} s is not a whole step"
    return count


def _floats(values):
    return tuple(float(value) for value in values)


class Truth:
    """Basilisk's spacecraft, and its state at every step so far."""

    def __init__(self, profile):
        nominal = profile["spacecraft"]
        model = nominal.get("model", {})
        self._body = body = spacecraft.Spacecraft()
        # With balanced wheels, Basilisk too takes this as the inertia with the wheels locked.
        body.hub.IHubPntBc_B = matrix(model.get("inertia_kg_m2", nominal["inertia_kg_m2"])).tolist()
        body.hub.mHub = 4.0
        start = Rotation.from_quat(nominal.get("initial_quaternion_xyzw", LEVEL))
        body.hub.sigma_BNInit = start.as_mrp().tolist()

        self._factory = simIncludeRW.rwFactory()
        self._wheels = reactionWheelStateEffector.ReactionWheelStateEffector()
        for wheel in wheels_of(profile):
            true = wheel | wheel["model"]
            self._factory.create(
                "custom",
                unit(true["axis"]).tolist(),
                Js=true["inertia_kg_m2"],
                u_max=true["max_torque_nm"],
                Omega=true.get("initial_speed_rad_s", 0.0) * 30 / np.pi,
            )
        self._factory.addToSpacecraft("wheels", self._wheels, body)
        self._command = messaging.ArrayMotorTorqueMsg().write(
            messaging.ArrayMotorTorqueMsgPayload()
        )
        self._wheels.rwMotorCmdInMsg.subscribeTo(self._command)

        self._effectors = [extForceTorque.ExtForceTorque()]
        self._effectors[0].extTorquePntB_B = [[value] for value in model.get("torque_nm", [0] * 3)]
        if model.get("gravity_gradient"):
            self._gravity = simIncludeGravBody.gravBodyFactory()
            earth = self._gravity.createEarth()
            earth.isCentralBody = True
            self._gravity.addBodiesTo(body)
            body.hub.r_CN_NInit, body.hub.v_CN_NInit = orbit_states(profile["orbit"])(0.0)
            self._effectors.append(GravityGradientEffector.GravityGradientEffector())
            self._effectors[1].addPlanetName(earth.planetName)
        for effector in self._effectors:
            body.addDynamicEffector(effector)

        self._simulation = simulation = SimulationBaseClass.SimBaseClass()
        task = simulation.CreateNewTask("plant", round(STEP_S * 1e9))
        simulation.CreateNewProcess("truth").addTask(task)
        # The wheels come first, so that a command acts over the very next step.
        for part in (self._wheels, body, *self._effectors):
            simulation.AddModelToTask("plant", part)
        simulation.InitializeSimulation()
        self.mrps, self.rates, self.speeds = [], [], []
        self._run()

    @property
    def momentum_nms(self):
        return np.ravel(self._body.totRotAngMomPntC_N)

    def step(self, torques_nm):
        self._command.write(messaging.ArrayMotorTorqueMsgPayload(motorTorque=torques_nm))
        self._run()

    def _run(self):
        self._simulation.ConfigureStopTime(len(self.rates) * round(STEP_S * 1e9))
        self._simulation.ExecuteSimulation()
        state = self._body.scStateOutMsg.read()
        speeds = self._body.dynManager.getStateObject(self._wheels.nameOfReactionWheelOmegasState)
        self.mrps.append(list(state.sigma_BN))
        self.rates.append(list(state.omega_BN_B))
        self.speeds.append(np.ravel(speeds.getState()))


def _ago(history, steps):
    """Before the start, everything was as it is at the start."""
    return history[max(len(history) - 1 - steps, 0)]


class Wheel:
    """The link, the motor and the tachometer of the wheel at `index`."""

    def __init__(self, keys, truth, index, random):
        model = keys["model"]
        self.period = _steps(1 / keys["rate_hz"])
        self._truth, self._index, self._random = truth, index, random
        self._takes_speed = keys.get("command") == "speed"
        self._nominal_inertia = keys["inertia_kg_m2"]
        self._inertia = model.get("inertia_kg_m2", self._nominal_inertia)
        self._scale = 1 + 1e-6 * model.get("tachometer_scale_ppm", 0)
        self._noise = model.get("tachometer_noise_rad_s", 0.0)
        self._lag_s = model.get("lag_s", 0.0)
        self._delay = _steps(model.get("latency_s", 0.0))
        self._on_the_link = deque()
        self._setpoint = self.read()
        self._demand = self._setpoint if self._takes_speed else 0.0
        self._ramp_from, self._ramp_start = self._setpoint, 0
        self._motor_nm = 0.0

    def read(self):
        speed = _ago(self._truth.speeds, self._delay)[self._index]
        return float(self._scale * speed + self._random.normal(0.0, self._noise))

    def send(self, step, torque_nm):
        self._setpoint += torque_nm / self._nominal_inertia * self.period * STEP_S
        value = self._setpoint if self._takes_speed else torque_nm
        self._on_the_link.append((step + self._delay, value))

    def mean_torque_nm(self, step):
        """Over the step that begins now."""
        measured = self._scale * self._truth.speeds[-1][self._index]
        if self._on_the_link and self._on_the_link[0][0] == step:
            self._demand = self._on_the_link.popleft()[1]
            self._ramp_from, self._ramp_start = measured, step
        if self._takes_speed:
            share = min((step + 1 - self._ramp_start) / self.period, 1.0)
            wanted = self._ramp_from + share * (self._demand - self._ramp_from)
            return self._inertia * (wanted - measured) / self._scale / STEP_S
        if not self._lag_s:
            return self._demand
        gap, kept = self._motor_nm - self._demand, np.exp(-STEP_S / self._lag_s)
        self._motor_nm = self._demand + gap * kept
        return self._demand + gap * (1 - kept) * self._lag_s / STEP_S


class Gyro:
    def __init__(self, keys, truth, tick):
        model = keys.get("model", {})
        self.period = _steps(1 / keys["rate_hz"])
        self.window = 1 if self.period == tick else self.period
        self._truth = truth
        self._delay = _steps(model.get("latency_s", 0.0))
        self._scale = 1 + 1e-6 * np.array(model.get("scale_error_ppm", [0, 0, 0]))
        self._from_body = Rotation.from_quat(model.get("mounting_xyzw", LEVEL)).inv()

    def read(self):
        rates = np.array([_ago(self._truth.rates, self._delay + n) for n in range(self.window + 1)])
        mean = (rates[1:] + rates[:-1]).mean(axis=0) / 2
        return _floats(self._scale * self._from_body.apply(mean))


def _flight_software(case):
    profile, body, wheels = case.profile, case.profile["spacecraft"], wheels_of(case.profile)
    start = _floats(unit(body.get("initial_quaternion_xyzw", LEVEL)))
    vehicle = Vehicle(
        tuple(_floats(row) for row in matrix(body["inertia_kg_m2"])),
        tuple(_floats(unit(wheel["axis"])) for wheel in wheels),
        tuple(
            WheelLimits(w["inertia_kg_m2"], w["max_torque_nm"], float(w["max_speed_rad_s"]))
            for w in wheels
        ),
    )
    limits = MotionLimits.from_degrees(
        (SLEW["rate_fraction"] * body["max_rate_deg_s"],) * 3,
        (SLEW["accel_fraction"] * body["max_accel_deg_s2"],) * 3,
    )
    return (
        EigenaxisSlew(start, _floats(unit(SLEW["axis"]) * np.radians(SLEW["angle_deg"])), limits),
        Estimation(start, profile["estimator"]["bandwidth_rad_s"]),
        Control(vehicle, **profile["controller"]),
    )


def fly(case):
    profile, random = case.profile, np.random.default_rng(1)
    tick, tracker = _steps(1 / profile["loop"]["rate_hz"]), profile["star_tracker"]
    frame = _steps(1 / tracker["rate_hz"])
    tracker_delay = _steps(tracker.get("model", {}).get("latency_s", 0.0))
    truth = Truth(profile)
    gyro = Gyro(profile["gyro"], truth, tick)
    wheels = [Wheel(keys, truth, index, random) for index, keys in enumerate(wheels_of(profile))]
    slew, estimation, control = _flight_software(case)
    estimator, samples, readings, rows = estimation.estimator, Samples(), [0.0] * len(wheels), []

    for step in range(_steps(case.duration_s) + 1):
        if step % tick == 0:
            time_s, dt = step * STEP_S, min(step, tick) * STEP_S
            if step % gyro.period == 0:
                samples.gyro_rad_s, samples.gyro_time_s = gyro.read(), time_s
                samples.gyro_interval_s = gyro.window * STEP_S
            # A fix that falls due between ticks is taken at the next one.
            seen = Rotation.from_mrp(_ago(truth.mrps, tracker_delay))
            samples.star_fix = _floats(seen.as_quat()) if step % frame < tick else None
            for index, wheel in enumerate(wheels):
                if step % wheel.period == 0:
                    readings[index] = wheel.read()

            estimation.step(time_s, dt, samples)
            command = slew.at(time_s)
            if step > 0:  # A procedure's first step begins after the first tick.
                torques = control.step(command, estimator.attitude, estimator.rate, readings, dt)
                for wheel, torque in zip(wheels, torques, strict=True):
                    if step % wheel.period == 0:
                        wheel.send(step, torque)

            attitude = Rotation.from_mrp(truth.mrps[-1])
            tracking = (Rotation.from_quat(command.attitude).inv() * attitude).as_rotvec()
            estimate = (Rotation.from_quat(estimator.attitude).inv() * attitude).magnitude()
            rows.append(
                (time_s, tracking, estimate, truth.speeds[-1], [*readings], truth.momentum_nms)
            )
        truth.step([wheel.mean_torque_nm(step) for wheel in wheels])
    return Flight(*map(np.array, zip(*rows, strict=True)))


def results(name):
    return measures(fly(CASES[name]), CASES[name].duration_s)


if __name__ == "__main__":
    about = {
        "method": METHOD,
        "basilisk": Basilisk.__version__,
        "command": "python -m tests.benchmarks.basilisk_plant",
    }
    head = "".join(f" {json.dumps(key)}: {json.dumps(value)},\n" for key, value in about.items())
    lines = ",\n".join(f"  {json.dumps(name)}: {json.dumps(results(name))}" for name in CASES)
    STORED.write_text(f'{{\n{head} "cases": {{\n{lines}\n }}\n}}\n')
