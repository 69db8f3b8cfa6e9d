"""The device's side of the MQTT actuator format, free of I/O: a payload in, a payload out."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import suppress
from math import inf
from secrets import randbits
from typing import ClassVar

import orjson

from drivers import TimeSource
from drivers.mqtt_actuators import GIMBAL, WHEEL, Kind, MessageError
from sim_fallback.emulators.mqtt_actuators.requests import Commands, Guard, Request, read_request
from sim_fallback.models import GimbalModel, WheelModel

Telemetry = dict[str, float | bool]


class Firmware(ABC):
    kind: ClassVar[Kind]
    """The driver's name for it. The messages are made without it."""
    _device: ClassVar[str]
    _commands: ClassVar[Commands]

    def __init__(self, now: TimeSource) -> None:
        self._now = now
        self._power_up()

    def answer(self, payload: bytes, *, retained: bool = False) -> bytes | None:
        self.advance()
        try:
            request = read_request(payload, self._commands)
        except MessageError as error:
            return None if retained else self._reply(0, "invalid", str(error))
        if retained and request.op != "stop":
            return None
        try:
            return self._reply(request.id, self._obey(request))
        except MessageError as error:
            return self._reply(request.id, "invalid", str(error))

    def reboot(self) -> None:
        self.advance()
        self._halt()
        self._power_up()

    def raise_alarm(self) -> None:
        """Latched until a reboot."""
        self.advance()
        self._trip("injected fault")

    @abstractmethod
    def advance(self) -> None:
        """Bring the model up to the present, with whatever the device did by itself meanwhile."""

    @abstractmethod
    def _run(self, op: str, values: Mapping[str, float]) -> None:
        """Raises MessageError, having changed nothing, for values out of range."""

    @abstractmethod
    def _halt(self) -> None: ...

    @abstractmethod
    def _telemetry(self) -> Telemetry: ...

    def _power_up(self) -> None:
        self._state = "off"
        self._alarm = ""
        self._boot = randbits(32)
        self._booted_s = self._fed_s = self._now()
        self._last_seq = 0

    def _trip(self, alarm: str) -> None:
        self._halt()
        self._state, self._alarm = "alarm", alarm

    def _obey(self, request: Request) -> str:
        if request.op == "stop":
            self._halt()
            self._state = "alarm" if self._alarm else "stopped"
        if request.guard is None:
            return "ok"
        if (verdict := self._admit(request.guard)) != "ok" or request.op == "read":
            return verdict
        if self._alarm:
            return "alarm"
        if self._state != "enabled" and request.op != "enable":
            return "not_enabled"
        self._run(request.op, request.values)
        self._state = "enabled"
        return "ok"

    def _admit(self, guard: Guard) -> str:
        if guard.boot != self._boot:
            return "wrong_boot"
        if guard.seq <= self._last_seq:
            return "out_of_order"
        if self._now() - self._booted_s > guard.deadline_s:
            return "expired"
        self._last_seq, self._fed_s = guard.seq, self._now()
        return "ok"

    def _reply(self, request_id: int, result: str, detail: str = "") -> bytes:
        reply = {
            "version": 1,
            "id": request_id,
            "device": self._device,
            "result": result,
            "state": self._state,
            "boot": self._boot,
            "last_seq": self._last_seq,
            "time_s": self._now() - self._booted_s,
            **self._telemetry(),
        }
        if detail := self._alarm or detail:
            reply["detail"] = detail
        return orjson.dumps(reply)


class WheelFirmware(Firmware):
    kind = WHEEL
    _device = "wheel"
    _commands: ClassVar[Commands] = {
        "enable": ("watchdog_s",),
        "torque": ("torque_nm",),
        "speed": ("speed_rad_s",),
    }

    def __init__(self, model: WheelModel, *, now: TimeSource) -> None:
        super().__init__(now)
        self._model = model
        self._watchdog_s = inf
        self._driving = False

    def advance(self) -> None:
        now_s, due_s = self._now(), self._fed_s + self._watchdog_s
        if self._driving and now_s > due_s:
            with suppress(ValueError):  # Whoever else holds the model may have taken it further.
                self._model.advance_to(due_s)
            self._halt()
            self._state = "timed_out"
        self._model.advance_to(now_s)

    def _run(self, op: str, values: Mapping[str, float]) -> None:
        (value,) = values.values()
        if op == "enable":
            if value <= 0.0:
                raise MessageError("watchdog_s must be above 0")
            self._watchdog_s = value
        else:
            (self._model.set_torque if op == "torque" else self._model.set_speed)(value)
            self._driving = True

    def _halt(self) -> None:
        self._model.idle()
        self._driving = False

    def _telemetry(self) -> Telemetry:
        return {"speed_rad_s": self._model.measure()}


class GimbalFirmware(Firmware):
    kind = GIMBAL
    _device = "gimbal"
    _commands: ClassVar[Commands] = {
        "enable": (),
        "move": ("azimuth_rad", "elevation_rad", "azimuth_speed_rad_s", "elevation_speed_rad_s"),
    }

    def __init__(self, model: GimbalModel, *, now: TimeSource) -> None:
        super().__init__(now)
        self._model = model
        self._axes = {"azimuth": model.azimuth, "elevation": model.elevation}

    def reboot(self) -> None:
        super().reboot()
        for axis in self._axes.values():
            axis.alarm = False

    def advance(self) -> None:
        self._model.advance_to(self._now())
        for name, axis in self._axes.items():
            if axis.alarm and not self._alarm:
                self._trip(f"the {name} axis hit a hard stop")

    def _run(self, op: str, values: Mapping[str, float]) -> None:
        if op == "move":
            for name, axis in self._axes.items():
                if not axis.parameters.min_rad <= values[f"{name}_rad"] <= axis.parameters.max_rad:
                    raise MessageError(f"{name}_rad is outside the travel")
                if values[f"{name}_speed_rad_s"] < 0.0:
                    raise MessageError(f"{name}_speed_rad_s is negative")
            for name, axis in self._axes.items():
                axis.move_to(values[f"{name}_rad"], values[f"{name}_speed_rad_s"])

    def _halt(self) -> None:
        for axis in self._axes.values():
            axis.stop()

    def _telemetry(self) -> Telemetry:
        azimuth, elevation = self._axes.values()
        return {
            "azimuth_rad": azimuth.encoder_rad,
            "elevation_rad": elevation.encoder_rad,
            "azimuth_rate_rad_s": azimuth.rate_rad_s,
            "elevation_rate_rad_s": elevation.rate_rad_s,
            "moving": azimuth.moving or elevation.moving,
        }
