"""The safe stop of an actuator whose kind another package has added."""

from collections.abc import Callable
from typing import Any

from bench.devices import DriverSettings
from bench.runtime.safety.safe_stop import SafeStop


class ActuatorSafeStop(SafeStop):
    def __init__(
        self,
        name: str,
        device: Any,
        why_unsafe: Callable[[Any], str | None],
        driver: DriverSettings | None = None,
    ) -> None:
        super().__init__(name, device, 0.0, driver)
        self._actuator = device
        self._why_unsafe = why_unsafe

    async def _command_and_judge(self, elapsed_s: float) -> str | None:
        await self._stop_device(elapsed_s)
        return self._why_unsafe(await self._actuator.read())
