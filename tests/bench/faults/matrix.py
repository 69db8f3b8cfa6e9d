"""One fault against one driver, judged by the models behind the devices.

All four wheels are at full torque and the table is on its way to a target when the fault strikes.
"""

import gc
import tomllib
from math import degrees, dist
from pathlib import Path
from typing import NamedTuple

import tomli_w

from bench.errors import InputError
from bench.files import load_document
from bench.procedure import RunObserver, load_plan, run_plan
from bench.procedure.faults import WIRE_KINDS, fault_kinds
from bench.profile import Profile
from drivers.rotation import norm
from tests.bench.patching import make_patchable

DRIVERS = tomllib.loads((Path(__file__).parent / "drivers.toml").read_text())
TICK_S, STRIKES_S = 0.01, 0.5
SIZES = {
    "friction": {"friction_nm": 0.1, "duration_s": 0.3},
    "bias_step": {"bias_deg_s": [3, 0, 0]},
}
# After these the device's answers are lost, so that nothing could confirm its stop.
CUTS_THE_LINK = ("drop", "delay", "corrupt", "unplug", "broker_loss")
MUST_STOP = (*CUTS_THE_LINK, "dead", "friction", "stuck_encoder", "bias_step", "alarm")


class Cell(NamedTuple):
    kind: str
    driver: str
    fault: str
    is_brief: bool = False

    def __str__(self):
        return f"{self.driver}-{self.kind}-{self.fault}{'-once' * self.is_brief}"

    @property
    def device(self):
        return "wheel1" if self.kind == "wheel" else self.kind


def profile_with(kind, driver, timeout_s=0.2):
    """Only the device under test is on a wire."""
    data = tomllib.loads(load_document("smallsat", "profile").text)
    nsp = data["wheel_defaults"].pop("driver")
    for wheel in data["wheel"]:
        wheel["driver"] = nsp
    for table in (*data["wheel"], data["gimbal"], data["gyro"]):
        table |= {"backend": "model", "stale_after_s": 0.2 if table is data["gimbal"] else 0.1}
    table = data["wheel"][0] if kind == "wheel" else data[kind]
    table |= {"backend": "emulator", "driver": DRIVERS[kind][driver] | {"timeout_s": timeout_s}}
    return data


def every_cell():
    for kind, drivers in DRIVERS.items():
        for driver in drivers:
            entry = Profile.model_validate(profile_with(kind, driver)).devices[
                Cell(kind, "", "").device
            ]
            for fault in fault_kinds(entry):
                if fault in WIRE_KINDS:
                    yield Cell(kind, driver, fault, is_brief=True)
                yield Cell(kind, driver, fault)


class Witness(RunObserver):
    def __init__(self):
        self.events, self.stopped_s, self.truths, self.worst_lies = [], {}, {}, {}

    def assembled(self, header, bench):
        self.bench, self.rig = bench, bench.rig
        self.models = {name: made.model for name, made in bench.rig.simulated.made.items()}
        bench.loop.row_listeners.append(self._compare)
        make_patchable(self.rig)
        for handler in (*self.rig.wheels, self.rig.gimbal):
            handler.device.stop = self._timed(handler.name, handler.device.stop)

    def event(self, event):
        self.events.append(event)

    def _timed(self, name, stop):
        def timed():
            self.stopped_s.setdefault(name, self.rig.clock.now())
            return stop()

        return timed

    def _compare(self, row):
        now_s, wheel, gimbal = (
            self.rig.clock.now(),
            self.rig.wheels[0].reading,
            self.rig.gimbal.reading,
        )
        self.truths[now_s] = (
            self.models["wheel1"].speed_at(now_s),
            self.models["gimbal"].pose_at(now_s),
        )
        lies = {
            "wheel": abs(wheel.speed_rad_s - self.truths[wheel.time_s][0]) / 0.02,
            "gimbal": degrees(dist(gimbal[1:3], self.truths[gimbal.time_s][1])) / 0.02,
            "gyro": degrees(norm(self.bench.loop.tick.gyro.blend.disagreement)) / 0.3,
        }
        for kind, lie in lies.items():
            self.worst_lies[kind] = max(self.worst_lies.get(kind, 0), lie)

    def is_safe(self, name):
        model, now_s = self.models[name], self.rig.clock.now()
        if name == "gimbal":
            return model.pose_at(now_s + 0.6) == model.pose_at(now_s + 30)
        return name == "gyro" or abs(model.speed_at(now_s)) >= abs(model.speed_at(now_s + 1))


async def run_cell(cell, folder, seed=0):
    """Returns `rides`, `stops`, `named` (stopped, but unconfirmed) or None if it does not apply."""
    fault = {
        "device": cell.device,
        "kind": cell.fault,
        "at_s": STRIKES_S,
        **SIZES.get(cell.fault, {}),
    }
    spin = {"name": "spin", "do": "spin", "wheel": "all", "speed_rad_s": 100, "duration_s": 0.01}
    move = {"name": "move", "do": "gimbal", "azimuth_deg": 25, "elevation_deg": -10}
    procedure = {
        "step": [spin, move | {"rate_deg_s": 15}],
        "fault": [fault | ({"count": 1} if cell.is_brief else {})],
    }
    (folder / "procedure.toml").write_text(tomli_w.dumps(procedure))
    (folder / "bench.toml").write_text(tomli_w.dumps(profile_with(cell.kind, cell.driver)))
    plan, witness = load_plan(folder / "procedure.toml", folder / "bench.toml"), Witness()
    gc.disable()  # One full collection can outlast a timeout, and add a glitch of its own.
    try:
        result = await run_plan(plan, seed=seed, out=folder / "run", observer=witness)
    except InputError as error:
        if "protocol has no" not in str(error):
            raise
        return None
    finally:
        gc.enable()

    kinds = [event.kind for event in witness.events]
    assert "fault" in kinds, result.cause
    assert "traceback" not in kinds, result.cause
    (speed, pose), (later_speed, later_pose) = witness.truths[0.4], witness.truths[0.45]
    assert later_speed > speed, "the wheel was not being driven"
    assert later_pose != pose, "the gimbal was not moving"
    if cell.fault in WIRE_KINDS and not witness.rig.simulated.made[cell.device].wire.struck:
        assert (cell.kind, cell.fault) == ("gyro", "echo"), "the fault never struck"
        return None  # A streaming gyro is sent nothing that could come back.
    if cell.fault not in ("stuck_encoder", "bias_step"):
        assert witness.worst_lies[cell.kind] < 1, "a wrong value was taken as good"
    assert set(result.not_confirmed_safe) <= {cell.device}, result.not_confirmed_safe
    for name in witness.models.keys() - result.not_confirmed_safe.keys():
        assert witness.is_safe(name), f"{name} was called safe, but is not"
    assert max(witness.stopped_s.values()) - result.simulated_s <= 2 * TICK_S + 1e-9

    if result.verdict == "pass":
        # In a stream, samples keep their times when late, and others survive a damaged one.
        in_a_stream = cell.kind == "gyro" and cell.driver != "modbus"
        may_last = cell.fault not in MUST_STOP or (
            in_a_stream and cell.fault in ("delay", "corrupt")
        )
        assert cell.is_brief or may_last, "the fault went unnoticed"
        return "rides"
    assert not cell.is_brief, f"one glitch stopped the run: {result.cause}"
    assert result.verdict == "aborted"
    assert cell.device in result.cause, result.cause
    if result.not_confirmed_safe:
        assert cell.fault in (*WIRE_KINDS, *CUTS_THE_LINK), result.not_confirmed_safe
    return "named" if result.not_confirmed_safe else "stops"
