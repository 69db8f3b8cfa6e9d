"""Setting off a run's faults."""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import replace
from math import inf, radians

from bench.procedure.faults import EMULATOR_METHODS, STAR_TRACKER, WIRE_KINDS, Fault
from bench.procedure.measurement import Measurement
from bench.record import Channel, Row
from bench.runtime import Bench
from drivers.rotation import add_scaled, scale
from sim_fallback.models import GimbalModel, GyroModel, WheelModel


class Injector:
    """Watches the ticks, and sets off each fault once."""

    def __init__(self, bench: Bench, channels: Sequence[Channel]) -> None:
        self._bench = bench
        self._channels = channels
        self._waiting: list[tuple[Fault, Measurement | None]] = []
        self._ramps: list[Callable[[], None]] = []

    @property
    def waiting(self) -> list[Fault]:
        """Those that have not struck."""
        return [fault for fault, _ in self._waiting]

    def add(self, fault: Fault) -> None:
        condition = Measurement(fault.when, self._channels, None) if fault.when else None
        if condition:
            condition.open(max(fault.at_s, self._bench.time_s))
        self._waiting.append((fault, condition))
        if self._add_row not in self._bench.loop.row_listeners:
            self._bench.loop.row_listeners.append(self._add_row)

    def _add_row(self, row: Row) -> None:
        for fault, condition in list(self._waiting):
            if condition:
                condition.add_row(row)
            if self._bench.time_s >= fault.at_s and (not condition or condition.result().passed):
                self._waiting.remove((fault, condition))
                self._inject(fault)
        for ramp in self._ramps:
            ramp()

    def _inject(self, fault: Fault) -> None:
        bench, simulated = self._bench, self._bench.rig.simulated
        bench.loop.report("bench", "fault", f"injected into {fault.device}: {fault.kind}")
        if fault.device == STAR_TRACKER:
            self._damage_star_tracker(fault)
            return
        target = simulated.made[fault.device]
        if fault.kind in WIRE_KINDS:
            assert target.wire
            late_s = fault.delay_s or 1.5 * bench.profile.devices[fault.device].driver.timeout_s
            target.wire.start(
                fault.kind, fault.direction, fault.count or inf, fault.duration_s or inf, late_s
            )
        elif fault.kind == "unplug":
            assert target.unplug
            target.unplug()
        elif fault.kind == "broker_loss":
            assert simulated.embedded_broker
            closing = asyncio.create_task(simulated.embedded_broker.close())
            simulated.wiring.cleanup.push_async_callback(asyncio.wait, [closing])
        elif fault.kind in EMULATOR_METHODS:
            getattr(target.emulator, EMULATOR_METHODS[fault.kind])()
        else:
            self._damage(target.model, fault)

    def _damage_star_tracker(self, fault: Fault) -> None:
        tracker = self._bench.loop.tick.star_tracker
        assert tracker
        until_s = self._bench.time_s + (fault.duration_s or inf)
        if fault.offset_deg:
            tracker.misalign(scale(fault.offset_deg, radians(1.0)), until_s)
        elif fault.kind == "frozen":
            tracker.freeze(until_s)
        else:
            tracker.fail(until_s)

    def _damage(self, model: WheelModel | GimbalModel | GyroModel, fault: Fault) -> None:
        now = self._bench.rig.clock.now
        if isinstance(model, GyroModel):
            assert fault.bias_deg_s
            model.bias_rad_s = add_scaled(model.bias_rad_s, fault.bias_deg_s, radians(1.0))
            return
        model.advance_to(now())
        if fault.kind == "stuck_encoder":
            model.stick_encoder()
        elif isinstance(model, WheelModel) and fault.kind == "dead":
            model.change(replace(model.parameters, max_torque_nm=1e-30))
        elif isinstance(model, WheelModel):
            self._ramps.append(_friction_ramp(model, fault, now))


def _friction_ramp(wheel: WheelModel, fault: Fault, now: Callable[[], float]) -> Callable[[], None]:
    start_s, start_nm = now(), wheel.parameters.coulomb_friction_nm

    def ramp() -> None:
        assert fault.friction_nm
        done = min((now() - start_s) / fault.duration_s, 1.0) if fault.duration_s else 1.0
        wheel.advance_to(now())
        wheel.change(
            replace(wheel.parameters, coulomb_friction_nm=start_nm + done * fault.friction_nm)
        )

    return ramp
