"""Profile keys of a gyro that publishes over MQTT."""

import secrets
from typing import ClassVar, Final, Literal

from bench.devices.settings import DriverSettings, Emulated, Topic, Transport, Wiring
from bench.files import Positive
from drivers.links import MqttLink
from drivers.mqtt_gyro import MqttGyro
from sim_fallback.emulators.mqtt_gyro import MqttGyroEmulator
from sim_fallback.models import GyroModel, GyroParameters

# Joining a broker, with TLS, takes much longer than one sample.
_LEAST_CONNECT_TIMEOUT_S: Final = 2.0


class MqttGyroSettings(DriverSettings):
    transport: ClassVar[Transport] = "mqtt"

    type: Literal["mqtt"]
    topic: Topic | None = None
    timeout_s: Positive = 2.0

    def location(self) -> str | None:
        return self.topic and f"topic {self.topic}"

    def build(self, parameters: GyroParameters, wiring: Wiring) -> MqttGyro:
        assert self.topic
        assert wiring.broker
        timeout_s = self.timeout_for(wiring)
        return MqttGyro(
            MqttLink(wiring.broker, timeout_s=max(timeout_s, _LEAST_CONNECT_TIMEOUT_S)),
            self.topic,
            timeout_s=timeout_s,
            now=wiring.now,
        )

    async def emulate(
        self, model: GyroModel, parameters: GyroParameters, wiring: Wiring
    ) -> Emulated:
        # A topic of its own, so that no one on a shared broker takes it for the real gyro.
        topic = f"slewbench/emulated/{secrets.token_hex(4)}/gyro"
        emulator = MqttGyroEmulator(model, wiring.device_side_link(self.timeout_for(wiring)), topic)
        wiring.cleanup.push_async_callback(emulator.close)
        await emulator.start()
        return Emulated(self.model_copy(update={"topic": topic}), emulator.publish, emulator)
