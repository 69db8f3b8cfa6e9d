"""The wheel model, called directly."""

from drivers import TimeSource, WheelReading
from drivers.quick import named
from sim_fallback.direct.base import DirectDevice
from sim_fallback.models import WheelModel


class ModelWheel(DirectDevice):
    def __init__(self, model: WheelModel, now: TimeSource) -> None:
        self._model = model
        self._now = now

    async def read(self) -> WheelReading:
        time_s = self._now()
        self._model.advance_to(time_s)
        return named(WheelReading, (time_s, self._model.measure()))

    async def set_torque(self, torque_nm: float) -> None:
        self._model.advance_to(self._now())
        self._model.set_torque(torque_nm)

    async def set_speed(self, speed_rad_s: float) -> None:
        self._model.advance_to(self._now())
        self._model.set_speed(speed_rad_s)

    async def stop(self) -> None:
        await self.idle()

    async def idle(self) -> None:
        self._model.advance_to(self._now())
        self._model.idle()
