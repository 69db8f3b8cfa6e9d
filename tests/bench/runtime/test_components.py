"""A user's own steps, components and kinds of actuator, beside the built-in ones."""

import sys
from math import isnan
from typing import ClassVar, Literal

import pytest

from bench.api import CheckFailedError, open_bench
from bench.errors import BenchAbortedError, InputError, StepFailedError
from bench.procedure import load_plan
from bench.procedure.steps import Step
from bench.record import Channel, Record, channel_layout
from bench.runtime.components.channels import run_channels


def step_with(*declared, measures="age"):
    class Aging(Step):
        channels: ClassVar = declared
        do: Literal["aging"] = "aging"

        async def run(self, bench):
            start_s = bench.time_s
            bench.measure(measures, lambda: bench.time_s - start_s)
            await bench.wait(0.5)

    return Aging


async def test_a_step_brings_its_channel_to_a_bench_that_is_already_running(tmp_path):
    aging = step_with(Channel("age", "s"))
    check = {"name": "young", "channel": "age", "max_s": 1}
    async with open_bench("cube3u", backend="model", out=tmp_path / "run") as bench:
        await bench.hold(1)
        (result,) = await bench.run(aging.model_validate({"check": [check]}))
        assert result.value == bench.value("age") == pytest.approx(0.5)
        with pytest.raises(CheckFailedError):
            await bench.run(aging.model_validate({"check": [check | {"max_s": 0.1}]}))
        await bench.hold(0.2)
        assert isnan(bench.value("age"))
    ticks = list(Record(tmp_path / "run").ticks())
    assert [tick["age_s"] for tick in ticks[9:13]] == pytest.approx([None, None, 0.1, 0.2])
    assert {tick["lateness_s"] for tick in ticks} == {0}
    assert "Age" in (tmp_path / "run/report.html").read_text()


@pytest.mark.parametrize("channel", [Channel("wheel1", "rad_s"), Channel("age", "year")])
async def test_a_channel_that_cannot_be_recorded_changes_nothing(tmp_path, channel):
    async with open_bench("cube3u", backend="model", out=tmp_path / "run") as bench:
        with pytest.raises(InputError, match=channel.name):
            await bench.run(step_with(channel)())
        await bench.hold(0.2)
    assert bench.result.verdict == "pass"


async def test_measuring_an_undeclared_channel_fails_the_step(tmp_path):
    async with open_bench("cube3u", backend="model", out=tmp_path / "run") as bench:
        with pytest.raises(StepFailedError, match="'qx' is not a step's channel"):
            await bench.run(step_with(measures="qx")())
    assert bench.result.verdict == "fail"


class Doubler:
    channels = (Channel("twice", "s"),)

    def update(self, time_s):
        return [2 * time_s] * (1 if time_s < 0.55 else 2)


async def test_a_users_component_is_recorded_until_it_miscounts(tmp_path):
    async with open_bench("cube3u", backend="model", out=tmp_path / "run") as bench:
        bench.session.bench.loop.add_component(Doubler())
        with pytest.raises(BenchAbortedError, match="Doubler gave 2 values for 1 channels"):
            await bench.hold(1)
    assert [tick["twice_s"] for tick in Record(tmp_path / "run").ticks()][-2:] == [0.8, 1.0]


async def test_every_channel_is_written_and_the_released_ones_keep_their_places(tmp_path):
    async with open_bench("smallsat", backend="model", out=tmp_path / "run") as bench:
        await bench.hold(0.2)
        empty = {c.name for c in bench.session.plan.channels[2:] if isnan(bench.value(c.name))}
    # A model has no driver to give its housekeeping.
    measured = {name for name in empty if not name.endswith(("temperature", "voltage", "current"))}
    assert measured == {channel.name for channel in bench.session.plan.gauges}
    released = channel_layout(4, True, ["camera-sun"])
    assert run_channels(bench.session.plan.profile, ["camera-sun"])[: len(released)] == released


ROD = """
from typing import ClassVar, Literal

from bench.devices import DriverSettings
from bench.files import Table, Vector
from bench.profile.actuators import ActuatorEntry
from bench.record import Channel
from drivers.rotation import cross, unrotate


class RodSettings(DriverSettings):
    transport: ClassVar = "none"
    type: Literal["none"] = "none"

    def location(self):
        return None

    def build(self, parameters, wiring): ...

    async def emulate(self, model, parameters, wiring): ...


class RodModel(Table):
    field_t: Vector = (0.0, 0.0, 0.0)
    is_welded: bool = False


class RodEntry(ActuatorEntry):
    max_dipole_a_m2: float
    driver: RodSettings = RodSettings()
    model: RodModel = RodModel()


class Rod:
    def __init__(self, model):
        self.model, self.dipole = model, 0.0

    def torque(self, time_s, attitude):
        return cross((self.dipole, 0.0, 0.0), unrotate(attitude, self.model.field_t))

    async def identify(self):
        return "rod"

    async def enable(self): ...

    async def stop(self):
        self.dipole *= self.model.is_welded

    async def read(self):
        return self.now(), self.dipole


class Magnetorquer:
    entry, channels = RodEntry, [Channel("dipole_a_m2")]

    def model(self, entry, plant):
        rod = Rod(entry.model)
        plant.torques.append(rod.torque)
        return rod

    def model_device(self, model, now):
        model.now = now
        return model

    async def send(self, device, entry, command):
        assert entry.model == RodModel()
        device.dipole = max(-entry.max_dipole_a_m2, min(command, entry.max_dipole_a_m2))

    def why_unsafe(self, reading):
        return "it is still on" if reading[1] else None


KIND = Magnetorquer()
"""


@pytest.fixture
def with_rod(tmp_path, monkeypatch, smallsat, toml_file):
    (tmp_path / "rod.py").write_text(ROD)
    (installed := tmp_path / "rod-1.dist-info").mkdir()
    (installed / "METADATA").write_text("Metadata-Version: 2.1\nName: rod\nVersion: 1\n")
    (installed / "entry_points.txt").write_text("[slewbench.actuator]\nmagnetorquer = rod:KIND\n")
    monkeypatch.syspath_prepend(tmp_path)

    def write(name="rod", **keys):
        table = {"kind": "magnetorquer", "max_dipole_a_m2": 2} | keys
        return toml_file("bench", smallsat | {"actuator": {name: table}})

    yield write
    sys.modules.pop("rod", None)


@pytest.mark.parametrize("is_welded", [False, True])
async def test_a_new_kind_of_actuator_is_one_registration(with_rod, tmp_path, is_welded):
    profile = with_rod(model={"field_t": [0, 3e-5, 0], "is_welded": is_welded})
    async with open_bench(profile, backend="model", out=tmp_path / "run") as bench:
        bench.session.bench.rig.actuators["rod"].command(-5)
        await bench.hold(2)
        assert bench.value("rod_dipole_a_m2") == -2
        assert bench.value("momentum_z") == pytest.approx(-2 * 3e-5 * 2, rel=0.02)
    assert bench.result.not_confirmed_safe == ({"rod": "it is still on"} if is_welded else {})
    assert bench.result.verdict == ("aborted" if is_welded else "pass")


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"kind": "magnetorqer"}, "actuator.rod.kind: .* Did you mean magnetorquer"),
        ({"max_dipole_a_m2": "big"}, "actuator.rod.max_dipole_a_m2: give a number"),
        ({"name": "wheel1"}, "actuator.wheel1: cannot name an actuator"),
    ],
)
def test_its_table_is_checked_like_any_other(with_rod, keys, complaint):
    with pytest.raises(InputError, match=complaint):
        load_plan("checkout", with_rod(**keys))
