"""Using a device that nobody has enabled, or that someone else left running."""

from typing import Any

from drivers import DeviceError
from drivers.interfaces import Peeks


class NoReadingError(DeviceError):
    """The device answers, but has no reading to give until it is enabled."""


class AsFound:
    """A device that can be stopped and read, but never enabled or moved."""

    def __init__(self, device: Any) -> None:
        self._device = device
        self.open, self.identify = device.open, device.identify
        self.stop, self.close = device.stop, device.close

    async def enable(self) -> None:
        """The safe stop would enable a device that gives no readings. Here it goes without."""

    async def read(self) -> Any:
        if not isinstance(self._device, Peeks):
            return await self._device.read()
        if (reading := await self._device.peek()) is None:
            raise NoReadingError("it cannot be read until a run enables it")
        return reading
