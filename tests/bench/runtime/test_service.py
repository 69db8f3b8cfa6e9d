"""On the real clock a device is read just before its tick, and commanded just after it."""

from math import floor

import pytest

from bench.procedure import RunObserver, load_plan, run_plan
from bench.runtime.scheduling.service import Lead, Turns
from tests.bench.patching import make_patchable


@pytest.mark.parametrize(("rate_hz", "loop_hz"), [(10, 10), (50, 100), (30, 100), (7, 10), (1, 8)])
def test_a_slower_device_has_the_ticks_that_it_would_in_lockstep(rate_hz, loop_hz):
    slots = [floor(tick / loop_hz * rate_hz + 1e-6) for tick in range(500)]
    due_s = [slots.index(slot) / loop_hz for slot in sorted(set(slots))]
    turns = Turns(rate_hz, loop_hz)
    assert [turns.time_s(turn) for turn in range(len(due_s))] == due_s
    assert [turns.last_tick_s(turn) for turn in range(len(due_s))] == due_s


def test_a_faster_device_is_served_at_every_tick_and_between():
    turns = Turns(35, 10)
    assert [turns.time_s(turn) for turn in range(4)] == pytest.approx([0, 1 / 30, 2 / 30, 0.1])
    assert [turns.last_tick_s(turn) for turn in range(4)] == [0, 0, 0, 0.1]


def test_a_device_that_has_fallen_behind_does_not_make_up_its_turns():
    assert (Turns(50, 100).after(3, 0.061), Turns(50, 100).after(3, 0.205)) == (4, 10)


def test_the_lead_follows_the_round_trip_but_not_one_stall():
    lead = Lead(period_s=0.1)
    for taken_s in [0.004] * 70 + [0.09]:  # Enough for the first guess to be forgotten.
        lead.learn(taken_s)
    assert lead.seconds == pytest.approx(0.006)
    for _ in range(2):
        lead.learn(0.3)
    assert lead.seconds == 0.1


@pytest.mark.alone
@pytest.mark.parametrize("backend", ["model", "emulator"])
async def test_each_tick_uses_a_reading_taken_since_the_last_command(procedure, tmp_path, backend):
    class Spy(RunObserver):
        def assembled(self, header, bench):
            make_patchable(bench.rig)
            device = bench.rig.wheels[0].device
            device.read, device.set_torque = (
                noting("r", device.read),
                noting("c", device.set_torque),
            )
            bench.loop.row_listeners.append(lambda _: order.append("T"))

    def noting(letter, call):
        async def noted(*arguments):
            answer = await call(*arguments)
            order.append(letter)
            return answer

        return noted

    order, plan = [], load_plan(procedure({"do": "hold", "duration_s": 2}), "cube3u")
    options = {"backend": backend, "clock": "real", "out": tmp_path / "run", "observer": Spy()}
    result = await run_plan(plan, **options)
    assert "".join(order).count("rTc") > result.loop.ticks / 2
    timing = result.loop.devices
    assert timing["gyro"].sample_to_command_us is None
    assert timing["wheel1"].sample_age_us.p50 <= timing["wheel1"].sample_to_command_us.p50 < 50_000
    assert "wheel1 sample to command" in (tmp_path / "run/report.html").read_text()
