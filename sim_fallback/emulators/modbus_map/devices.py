"""The wheel, gimbal and gyro models behind register maps given by the user."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from math import inf, isfinite

from drivers import TimeSource
from drivers.modbus_map import AxisMap, Constant, GyroMap, Register, WheelMap
from drivers.rotation import ZERO
from sim_fallback.emulators.modbus import IllegalValueError, ModbusServer
from sim_fallback.emulators.modbus_map.part import MappedDevice, Part, lowest_bit
from sim_fallback.models import GimbalAxisModel, GimbalModel, GyroModel, WheelModel


class MappedWheelEmulator(ModbusServer):
    def __init__(self, model: WheelModel, layout: WheelMap, *, now: TimeSource) -> None:
        super().__init__(_by_id([_Wheel(model, layout)], now))


class MappedGimbalEmulator(ModbusServer):
    def __init__(
        self, model: GimbalModel, azimuth: AxisMap, elevation: AxisMap, *, now: TimeSource
    ) -> None:
        axes = [_Axis(model.azimuth, azimuth), _Axis(model.elevation, elevation)]
        super().__init__(_by_id(axes, now))


class MappedGyroEmulator(ModbusServer):
    def __init__(self, model: GyroModel, layout: GyroMap, *, now: TimeSource) -> None:
        super().__init__(_by_id([_Gyro(model, layout)], now))


def _by_id(parts: Sequence[Part], now: TimeSource) -> dict[int, MappedDevice]:
    return {
        device_id: MappedDevice([p for p in parts if p.supervision.device_id == device_id], now)
        for device_id in dict.fromkeys(part.supervision.device_id for part in parts)
    }


def _finite(value: float) -> float:
    if not isfinite(value):
        raise IllegalValueError
    return value


class _Wheel(Part):
    def __init__(self, model: WheelModel, layout: WheelMap) -> None:
        mode = layout.mode.register if layout.mode else None
        super().__init__(layout.supervision, (layout.torque_command, layout.speed_command, mode))
        self._model = model
        self._map = layout

    def advance_to(self, time_s: float) -> None:
        with suppress(ValueError):  # The model may be past a watchdog's deadline already.
            self._model.advance_to(time_s)

    def outputs(self) -> Sequence[Register]:
        return [self._map.speed]

    def measure(self) -> Sequence[float]:
        return [self._model.measure()]

    def obey(self, written: list[Register]) -> None:
        layout, mode, watchdog = self._map, self._map.mode, self.supervision.watchdog
        if not written or (watchdog and written[0] in (watchdog.register, watchdog.heartbeat)):
            return
        chosen = self.value(mode.register) if mode else None
        if layout.speed_command and (not mode or chosen == mode.speed):
            self._model.set_speed(_finite(self.value(layout.speed_command)))
        elif layout.torque_command and (not mode or chosen == mode.torque):
            self._model.set_torque(_finite(self.value(layout.torque_command)))
        else:
            self._model.idle()

    def cut_drive(self) -> None:
        self._model.idle()


class _Axis(Part):
    def __init__(self, model: GimbalAxisModel, layout: AxisMap) -> None:
        start = layout.start.register if layout.start else None
        super().__init__(
            layout.supervision, (layout.target, layout.speed_command, layout.acceleration, start)
        )
        self._model = model
        self._map = layout
        self._start_was_set = False

    @property
    def alarm(self) -> bool:
        return super().alarm or self._model.alarm

    def advance_to(self, time_s: float) -> None:
        self._model.advance_to(time_s)

    def outputs(self) -> Sequence[Register]:
        return self._map.feedback()

    def measure(self) -> Sequence[float]:
        values = [self._model.encoder_rad]
        if self._map.rate:
            values.append(self._model.rate_rad_s)
        if self._map.moving:
            values.append(lowest_bit(self._map.moving.mask) if self._model.moving else 0)
        return values

    def write(self, time_s: float, words: dict[int, int]) -> None:
        """With a release value, `start` acts on its rising edge. Without, it clears itself."""
        start = self._map.start
        self._start_was_set = bool(start and self.value(start.register) == start.value)
        super().write(time_s, words)
        if start and self._map.start_release is None and self.value(start.register) == start.value:
            self._store(start.register, self._resting_code(start))

    def _resting_code(self, start: Constant) -> int:
        stop = self.supervision.stop
        taken = (
            {start.value, stop.on} if stop and stop.register == start.register else {start.value}
        )
        return min({0, 1, 2} - taken)

    def obey(self, written: list[Register]) -> None:
        layout, start = self._map, self._map.start
        if self._start_was_set and layout.start_release is not None:
            return
        if (start.register if start else layout.target) not in written:
            return
        if not start or self.value(start.register) == start.value:
            accel = _finite(self.value(layout.acceleration)) if layout.acceleration else 0.0
            self._model.move_to(
                _finite(self.value(layout.target)),
                abs(_finite(self.value(layout.speed_command))),
                abs(accel) or inf,
            )

    def cut_drive(self) -> None:
        self._model.stop()

    def reboot(self) -> None:
        super().reboot()
        self._model.alarm = False


class _Gyro(Part):
    def __init__(self, model: GyroModel, layout: GyroMap) -> None:
        super().__init__(layout.supervision, ())
        self._model = model
        self._map = layout
        self._time_s = 0.0
        self._rate = ZERO

    def advance_to(self, time_s: float) -> None:
        self._time_s = time_s

    def outputs(self) -> Sequence[Register]:
        return self._map.rates

    def words(self, wanted: range, inputs: bool) -> Iterator[tuple[int, int]]:
        # Reading the first register latches all three, so that they cover the same interval.
        first = min(self._map.rates, key=lambda each: (each.is_input, each.address))
        is_due = self._time_s > self._model.sampled_at_s
        if is_due and first.is_input == inputs and first.address in wanted:
            self._rate = self._model.sample(self._time_s).rate_rad_s
        return super().words(wanted, inputs)

    def measure(self) -> Sequence[float]:
        return self._rate

    def obey(self, written: list[Register]) -> None:
        """The gyro takes no commands."""

    def cut_drive(self) -> None:
        """The gyro moves nothing."""
