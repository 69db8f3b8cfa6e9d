"""An emulated wheel or gimbal as a client of an MQTT broker."""

import asyncio
from contextlib import suppress
from typing import Final

from drivers import DeviceError
from drivers.links import MqttLink
from sim_fallback.emulators.mqtt_actuators.firmware import Firmware

_RECONNECT_PAUSE_S: Final = 0.2


class MqttActuatorEmulator:
    """Owns `link`. Like firmware, it keeps trying to rejoin a broker that it has lost."""

    def __init__(self, firmware: Firmware, link: MqttLink, topic: str) -> None:
        self.firmware = firmware
        self._link = link
        self._topic = topic
        self._serving: asyncio.Task[None] | None = None
        link.on_retained = lambda message: firmware.answer(message.payload, retained=True)

    async def start(self) -> None:
        await self._join()
        self._serving = asyncio.create_task(self._serve())

    async def close(self) -> None:
        serving, self._serving = self._serving, None
        try:
            if serving is not None:
                serving.cancel()
                await asyncio.wait([serving])
        finally:
            await self._link.close()

    def reboot(self) -> None:
        self.firmware.reboot()

    def raise_alarm(self) -> None:
        self.firmware.raise_alarm()

    async def _join(self) -> None:
        await self._link.open()
        await self._link.subscribe(f"{self._topic}/command")

    async def _serve(self) -> None:
        while True:
            try:
                if reply := self.firmware.answer((await self._link.receive()).payload):
                    await self._link.publish(f"{self._topic}/reply", reply)
            except DeviceError:
                await asyncio.sleep(_RECONNECT_PAUSE_S)
                with suppress(DeviceError):
                    await self._join()
