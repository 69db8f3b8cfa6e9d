"""The gyro model as firmware would publish it over MQTT."""

from typing import Final

import orjson

from drivers.links import MqttLink
from sim_fallback.models import GyroModel

__all__ = ["MqttGyroEmulator"]

_SEQUENCE_MODULUS: Final = 2**32


class MqttGyroEmulator:
    """Owns `link`. The caller sets the pace."""

    def __init__(self, model: GyroModel, link: MqttLink, topic: str) -> None:
        self._model = model
        self._link = link
        self._topic = topic
        self._sequence = 0
        self._booted_s = 0.0
        self._alarm = False

    async def start(self) -> None:
        await self._link.open()

    async def publish(self, time_s: float) -> None:
        """Send the sample for `time_s`, unless time has not advanced since the last."""
        if time_s <= self._model.sampled_at_s:
            return
        rate, saturated = self._model.sample(time_s)
        # The documented keys, spelt here so that a mistake in the driver's shows.
        message = {
            "version": 1,
            "seq": self._sequence,
            "time_s": time_s - self._booted_s,
            "rate_rad_s": (0.0, 0.0, 0.0) if self._alarm else rate,
            "status": "invalid" if self._alarm else "saturated" if saturated else "ok",
        }
        self._sequence = (self._sequence + 1) % _SEQUENCE_MODULUS
        await self._link.publish(self._topic, orjson.dumps(message))

    def reboot(self) -> None:
        """The sequence and the clock begin again, and an alarm is forgotten."""
        self._sequence, self._alarm = 0, False
        self._booted_s = max(self._model.sampled_at_s, 0.0)

    def raise_alarm(self) -> None:
        """Flag every sample as invalid until the next reboot."""
        self._alarm = True

    async def close(self) -> None:
        await self._link.close()
