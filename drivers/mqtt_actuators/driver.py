"""The drivers. Each command carries a guard, made from what the device last said of itself.

The device's time was stamped before its reply arrived, so that time carried forward on our clock
is never ahead of the device's. A delay can only make a command expire sooner.
"""

import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from math import inf
from typing import Final, TypeVar

from drivers.errors import (
    DeviceAbsentError,
    DeviceAlarmError,
    DeviceError,
    ExchangeError,
    LinkLostError,
)
from drivers.interfaces import GimbalMove, GimbalReading, TimeSource, WheelReading
from drivers.links import MqttLink
from drivers.mqtt_actuators.codec import GIMBAL, MAX_VALUE, VERSION, WHEEL, Guard, Kind, Reply
from drivers.mqtt_actuators.exchange import Exchange, SilenceError

# The device's time is carried forward no longer than this, which keeps drift out of deadlines.
_CLOCK_TRUSTED_S: Final = 5.0
_WHY_DISABLED: Final = {
    "off": "has been switched off",
    "stopped": "obeyed a stop that this run did not just send",
    "timed_out": "heard nothing for watchdog_s, and switched its motor off",
}

_T = TypeVar("_T")


class _Actuator:
    def __init__(
        self,
        exchange: Exchange,
        kind: Kind,
        enable_values: tuple[float, ...],
        expiry_s: float,
        now: TimeSource,
    ) -> None:
        self._exchange = exchange
        self._name = exchange.name
        self._kind = kind
        self._enable_values = enable_values
        self._expiry_s = expiry_s
        self._now = now
        self._boot: int | None = None
        """The power-up that `enable` found."""
        self._seq = 0
        self._heard_s = -inf
        self._clock_offset_s = 0.0
        self._stops = 0
        self._enabled = False

    async def open(self) -> None:
        await self._exchange.open()

    async def close(self) -> None:
        self._boot, self._enabled = None, False
        await self._exchange.close()

    async def identify(self) -> str:
        try:
            reply = await _twice(lambda: self._exchange.ask("read"))
        except SilenceError as error:
            raise DeviceAbsentError(str(error)) from None
        except ExchangeError as error:
            raise DeviceError(f"what answers is not an MQTT {self._kind.name}: {error}") from None
        return f"MQTT {self._kind.name}, format version {VERSION}, state {_state(reply)}"

    async def enable(self) -> None:
        stops, self._enabled = self._stops, False
        await self._exchange.reopen()  # It may have been dropped while the operator was asked.
        reply = await _twice(lambda: self._ask("read"))
        self._boot, self._seq = reply.boot, max(self._seq, reply.last_seq)
        if self._kind is WHEEL and reply.state == "enabled":
            # Our reads would feed the watchdog, and so keep up a torque that another client left.
            stops += 1
            await self.stop()
        await _twice(lambda: self._enable(stops))

    async def stop(self) -> None:
        """Sent at once, and once more after silence or after reconnecting to a lost broker."""
        self._stops += 1
        self._enabled = False
        try:
            reply = await self._exchange.ask("stop")
        except (LinkLostError, SilenceError):
            await self._exchange.reopen()
            reply = await self._exchange.ask("stop")
        if reply.result != "ok" or reply.state == "enabled":
            raise DeviceError(f"{self._name} did not obey a stop: it is {_state(reply)}")

    async def _peek(self) -> tuple[float, Reply]:
        """With no guard it feeds no watchdog. A device in alarm still gives its telemetry."""

        async def ask() -> tuple[float, Reply]:
            asked_s = self._now()
            reply = await self._exchange.ask("read")
            return 0.5 * (asked_s + self._now()), reply

        if self._boot is None:  # Once it is enabled, a lost broker must not go unnoticed.
            await self._exchange.reopen()
        return await _twice(ask)

    async def _read(self) -> tuple[float, Reply]:
        asked_s = self._now()
        # A guard on a read feeds the watchdog. The telemetry is good whatever the guard's fate.
        fresh = self._enabled and asked_s - self._heard_s <= _CLOCK_TRUSTED_S
        reply = await self._ask("read", self._guard() if fresh else None)
        return 0.5 * (asked_s + self._now()), reply

    async def _command(self, op: str, *values: float) -> None:
        """After our own stop it enables again, but a `stop` called meanwhile wins."""
        if not all(abs(value) <= MAX_VALUE for value in values):
            raise DeviceError(f"{self._name} cannot take a {op} of {', '.join(map(str, values))}")
        if self._boot is None:
            raise DeviceError(f"{self._name} has not been enabled")
        stops = self._stops
        if self._now() - self._heard_s > _CLOCK_TRUSTED_S:
            await self._ask("read")
        if not self._enabled:
            await self._enable(stops)
        await self._send(op, values, stops)

    async def _enable(self, stops: int) -> None:
        await self._send("enable", self._enable_values, stops)
        self._enabled = stops == self._stops

    async def _send(self, op: str, values: tuple[float, ...], stops: int) -> None:
        if stops != self._stops:
            raise ExchangeError(f"{self._name} was stopped before the {op} was sent")
        reply = await self._ask(op, self._guard(), values)
        if reply.boot != self._boot:
            raise self._restarted()
        if reply.result != "ok":
            error = DeviceError if reply.result == "invalid" else ExchangeError
            raise error(f"{self._name} refused the {op}: {reply.result}{_detail(reply)}")

    async def _ask(
        self, op: str, guard: Guard | None = None, values: tuple[float, ...] = ()
    ) -> Reply:
        was_enabled, stops = self._enabled, self._stops
        reply = await self._exchange.ask(op, guard, values)
        self._heard_s = self._now()
        self._clock_offset_s = reply.time_s - self._heard_s
        if reply.state == "alarm":
            raise DeviceAlarmError(f"{self._name} reports an alarm{_detail(reply)}")
        if was_enabled and stops == self._stops:
            if reply.boot != self._boot:
                raise self._restarted()
            if reply.state != "enabled":
                raise DeviceAlarmError(f"{self._name} {_WHY_DISABLED[reply.state]}")
            if reply.last_seq > self._seq:
                raise DeviceAlarmError(f"{self._name} is taking commands from another client")
        return reply

    def _guard(self) -> Guard:
        assert self._boot is not None
        self._seq += 1
        return Guard(self._boot, self._seq, self._now() + self._clock_offset_s + self._expiry_s)

    def _restarted(self) -> DeviceAlarmError:
        return DeviceAlarmError(f"{self._name} has restarted since it was enabled")


class MqttWheel(_Actuator):
    """Owns `link`. `timeout_s` is wall-clock time, and the other times are on `now`."""

    def __init__(
        self,
        link: MqttLink,
        topic: str,
        *,
        timeout_s: float,
        expiry_s: float,
        watchdog_s: float,
        now: TimeSource = time.monotonic,
    ) -> None:
        exchange = Exchange(link, topic, WHEEL, timeout_s)
        super().__init__(exchange, WHEEL, (watchdog_s,), expiry_s, now)
        self._may_be_driving = False

    async def read(self) -> WheelReading:
        time_s, reply = await self._read()
        return WheelReading(time_s, reply.numbers[0])

    async def peek(self) -> WheelReading:
        time_s, reply = await self._peek()
        return WheelReading(time_s, reply.numbers[0])

    async def set_torque(self, torque_nm: float) -> None:
        self._may_be_driving = True
        await self._command("torque", torque_nm)

    async def set_speed(self, speed_rad_s: float) -> None:
        self._may_be_driving = True
        await self._command("speed", speed_rad_s)

    async def idle(self) -> None:
        """Only a stop turns the motor off. It is enabled again, so that another's stop shows."""
        if self._boot is None:
            raise DeviceError(f"{self._name} has not been enabled")
        stops = self._stops
        # This feeds the watchdog, and finds another's stop before ours would hide it.
        await self._read()
        if self._may_be_driving:
            stops += 1
            await self.stop()
            self._may_be_driving = False
        if not self._enabled and stops == self._stops:
            await self._enable(stops)


class MqttGimbal(_Actuator):
    """Owns `link`. `timeout_s` is wall-clock time, and `expiry_s` is on `now`."""

    def __init__(
        self,
        link: MqttLink,
        topic: str,
        *,
        timeout_s: float,
        expiry_s: float,
        now: TimeSource = time.monotonic,
    ) -> None:
        super().__init__(Exchange(link, topic, GIMBAL, timeout_s), GIMBAL, (), expiry_s, now)

    async def read(self) -> GimbalReading:
        return _gimbal_reading(*await self._read())

    async def peek(self) -> GimbalReading:
        return _gimbal_reading(*await self._peek())

    async def move(self, move: GimbalMove) -> None:
        await self._command("move", *move)


async def _twice(request: Callable[[], Awaitable[_T]]) -> _T:
    """For a request that nothing else would repeat: at QoS 0, any message may be lost."""
    with suppress(SilenceError):
        return await request()
    return await request()


def _gimbal_reading(time_s: float, reply: Reply) -> GimbalReading:
    azimuth, elevation, azimuth_rate, elevation_rate = reply.numbers
    return GimbalReading(time_s, azimuth, elevation, azimuth_rate, elevation_rate, *reply.flags)


def _detail(reply: Reply) -> str:
    return reply.detail and f" ({reply.detail})"


def _state(reply: Reply) -> str:
    return reply.state + _detail(reply)
