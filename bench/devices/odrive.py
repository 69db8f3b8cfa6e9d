"""Profile keys of a wheel on an ODrive."""

from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from bench.devices.settings import DriverSettings, Emulated, Transport, Wiring
from bench.files import Name, NonNegative, Positive, Problem, refuse
from drivers.odrive import FIRMWARES, Conversation, OdriveWheel
from sim_fallback.emulators.odrive import OdriveEmulator
from sim_fallback.models import WheelModel, WheelParameters

# Feedback, state, a torque and its read-back, with numbers of a typical length.
_CYCLE_BYTES = 145
# Assumed for each of the three replies, with the adapter in low-latency mode.
_REPLY_DELAY_S = 0.001
# The first command after a coast also checks for errors and closes the loop.
_ARMING_CYCLES = 7


class OdriveSettings(DriverSettings):
    transport: ClassVar[Transport] = "serial"

    type: Literal["odrive"]
    firmware: Literal["0.5", "0.6"]
    serial_port: Name | None = None
    baud: int = Field(default=115200, gt=0)
    axis: int = Field(default=0, ge=0, le=1)
    watchdog_s: Positive = 1.0
    settle_s: NonNegative = 0.1
    check_version: bool = True

    @model_validator(mode="after")
    def _suits_the_drive(self) -> Self:
        if self.axis >= FIRMWARES[self.firmware].axes:
            refuse(Problem(("axis",), f"firmware {self.firmware} has only axis 0."))
        if self.watchdog_s < 2.0 * self.timeout_s:
            remedy = f"Give at least twice timeout_s: {2.0 * self.timeout_s:g}."
            refuse(Problem(("watchdog_s",), f"one lost reply could trip it. {remedy}"))
        return self

    @property
    def has_watchdog(self) -> bool:
        return True

    def location(self) -> str | None:
        return self.serial_port and f"{self.serial_port}, axis {self.axis}"

    def cycle_s(self) -> float:
        return _CYCLE_BYTES * 10 / self.baud + 3 * _REPLY_DELAY_S

    def response_s(self) -> float:
        return _ARMING_CYCLES * self.cycle_s()

    def housekeeping(self) -> dict[str, str]:
        return {"bus_voltage": "v", "current": "a", "temperature": "degc"}

    def build(self, parameters: WheelParameters, wiring: Wiring) -> OdriveWheel:
        assert self.serial_port
        link = wiring.serial_link(self.serial_port, self.baud)
        return OdriveWheel(
            wiring.shared(("odrive", link), lambda: Conversation(link)),
            firmware=self.firmware,
            axis=self.axis,
            max_torque_nm=parameters.max_torque_nm,
            max_speed_rad_s=parameters.max_speed_rad_s,
            watchdog_s=self.watchdog_s,
            timeout_s=self.timeout_for(wiring),
            settle_s=self.settle_s,
            now=wiring.now,
            inertia_kg_m2=parameters.inertia_kg_m2,
            # Only a wheel that is commanded by speed has its setpoints spread over a period.
            needs_speed_loop=parameters.setpoint_ramp_s > 0.0,
            check_version=self.check_version,
        )

    async def emulate(
        self, model: WheelModel, parameters: WheelParameters, wiring: Wiring
    ) -> Emulated:
        emulator = OdriveEmulator({self.axis: model}, firmware=self.firmware, now=wiring.now)
        wiring.cleanup.push_async_callback(emulator.close)
        update = {"serial_port": await emulator.serve_serial(), "settle_s": 0.0}
        return Emulated(self.model_copy(update=update), emulator=emulator)
