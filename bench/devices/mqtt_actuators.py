"""Profile keys of a wheel and a gimbal that are commanded over MQTT."""

import secrets
from typing import ClassVar, Final, Literal

from bench.devices.settings import Axes, DriverSettings, Emulated, Topic, Transport, Wiring
from bench.files import Positive
from drivers.links import MqttLink
from drivers.mqtt_actuators import MqttGimbal, MqttWheel
from sim_fallback.emulators.mqtt_actuators import (
    Firmware,
    GimbalFirmware,
    MqttActuatorEmulator,
    WheelFirmware,
)
from sim_fallback.models import GimbalModel, WheelModel, WheelParameters

# Joining a broker, with TLS, takes much longer than one exchange.
_LEAST_CONNECT_TIMEOUT_S: Final = 2.0
# The bench's deadlines already allow for replies that take this long.
_PROMPT_REPLY_S: Final = 0.25


class _MqttActuatorSettings(DriverSettings):
    """A command expires after `timeout_s`, so none is obeyed once the driver has given it up."""

    transport: ClassVar[Transport] = "mqtt"

    type: Literal["mqtt"]
    topic: Topic | None = None

    def location(self) -> str | None:
        return self.topic and f"topic {self.topic}"

    def response_s(self) -> float:
        """A longer `timeout_s` says that the device or the network is slow."""
        return 2.0 * max(self.timeout_s - _PROMPT_REPLY_S, 0.0)

    def _link(self, wiring: Wiring) -> MqttLink:
        assert wiring.broker
        return MqttLink(wiring.broker, timeout_s=self._connect_timeout_s(wiring))

    def _connect_timeout_s(self, wiring: Wiring) -> float:
        return max(self.timeout_for(wiring), _LEAST_CONNECT_TIMEOUT_S)

    async def _serve(self, firmware: Firmware, wiring: Wiring) -> Emulated:
        # A topic of its own, so that no command for it reaches a real device on a shared broker.
        topic = f"slewbench/emulated/{secrets.token_hex(4)}/{firmware.kind.name}"
        link = wiring.device_side_link(self._connect_timeout_s(wiring))
        emulator = MqttActuatorEmulator(firmware, link, topic)
        wiring.cleanup.push_async_callback(emulator.close)
        await emulator.start()
        return Emulated(self.model_copy(update={"topic": topic}), emulator=emulator)


class MqttWheelSettings(_MqttActuatorSettings):
    watchdog_s: Positive = 1.0

    @property
    def has_watchdog(self) -> bool:
        return True

    def build(self, parameters: WheelParameters, wiring: Wiring) -> MqttWheel:
        assert self.topic
        return MqttWheel(
            self._link(wiring),
            self.topic,
            timeout_s=self.timeout_for(wiring),
            expiry_s=self.timeout_s,
            watchdog_s=self.watchdog_s,
            now=wiring.now,
        )

    async def emulate(
        self, model: WheelModel, parameters: WheelParameters, wiring: Wiring
    ) -> Emulated:
        return await self._serve(WheelFirmware(model, now=wiring.now), wiring)


class MqttGimbalSettings(_MqttActuatorSettings):
    def build(self, parameters: Axes, wiring: Wiring) -> MqttGimbal:
        assert self.topic
        return MqttGimbal(
            self._link(wiring),
            self.topic,
            timeout_s=self.timeout_for(wiring),
            expiry_s=self.timeout_s,
            now=wiring.now,
        )

    async def emulate(self, model: GimbalModel, parameters: Axes, wiring: Wiring) -> Emulated:
        return await self._serve(GimbalFirmware(model, now=wiring.now), wiring)
