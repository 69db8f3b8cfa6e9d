"""Profile keys of a rotator behind Hamlib's rotctld."""

from math import radians, tau
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from bench.devices.settings import Axes, DriverSettings, Emulated, Transport, Wiring
from bench.files import Name, NonNegative, Positive, Table
from drivers.links import TcpLink
from drivers.rotctld import MotionEstimator, RotatorAxis, RotctldGimbal
from sim_fallback.emulators import LOOPBACK
from sim_fallback.emulators.rotctld import RotctldEmulator
from sim_fallback.models import AxisParameters, GimbalModel


class RotatorAxisTable(Table):
    zero_deg: float = 0.0
    reversed: bool = False
    daemon_offset_deg: float | None = None

    def build(self, axis: AxisParameters) -> RotatorAxis:
        travel_rad = axis.min_rad + axis.overtravel_rad, axis.max_rad - axis.overtravel_rad
        return RotatorAxis(
            travel_rad,
            radians(self.zero_deg),
            self.reversed,
            tau / axis.counts_per_turn,
            None if self.daemon_offset_deg is None else radians(self.daemon_offset_deg),
        )


class RotctldSettings(DriverSettings):
    transport: ClassVar[Transport] = "tcp"

    type: Literal["rotctld"]
    host: Name | None = None
    tcp_port: Annotated[int, Field(ge=1, le=65535)] = 4533
    # A SPID's move is two exchanges with its controller, which take up to a second.
    timeout_s: Positive = 1.5
    rate_window_s: Positive = 0.1
    settle_s: Positive = 1.0
    deadband_deg: NonNegative = 0.0
    azimuth: RotatorAxisTable = RotatorAxisTable()
    elevation: RotatorAxisTable = RotatorAxisTable()

    def location(self) -> str | None:
        return self.host and f"{self.host}:{self.tcp_port}"

    def response_s(self) -> float:
        """A command and a reading, each as slow as is allowed, and the time to be sure of rest."""
        return 2.0 * self.timeout_s + self.settle_s

    def build(self, parameters: Axes, wiring: Wiring) -> RotctldGimbal:
        assert self.host
        timeout_s = self.timeout_for(wiring)
        link = TcpLink(self.host, self.tcp_port, timeout_s=timeout_s)
        motion = MotionEstimator(
            window_s=self.rate_window_s,
            settle_s=self.settle_s,
            deadband_rad=radians(self.deadband_deg),
        )
        return RotctldGimbal(
            link, *self._axes(parameters), motion, timeout_s=timeout_s, now=wiring.now
        )

    async def emulate(self, model: GimbalModel, parameters: Axes, wiring: Wiring) -> Emulated:
        emulator = RotctldEmulator(model, *self._axes(parameters), now=wiring.now)
        wiring.cleanup.push_async_callback(emulator.close)
        address = {"host": LOOPBACK, "tcp_port": await emulator.serve_tcp()}
        return Emulated(self.model_copy(update=address), emulator=emulator)

    def _axes(self, parameters: Axes) -> tuple[RotatorAxis, RotatorAxis]:
        return self.azimuth.build(parameters[0]), self.elevation.build(parameters[1])
