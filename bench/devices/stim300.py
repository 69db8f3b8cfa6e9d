"""Profile keys of a Safran STIM300."""

from typing import ClassVar, Literal

from pydantic import Field, field_validator

from bench.devices.settings import DriverSettings, Emulated, Transport, Wiring
from bench.files import Name
from drivers.stim300 import BAUD_RATES, CONTENTS, Configuration, Stim300Gyro
from sim_fallback.emulators.stim300 import Stim300Emulator
from sim_fallback.models import GyroModel, GyroParameters


class Stim300Settings(DriverSettings):
    """The driver asks the unit for all but the line's format. The rest sets up the emulator."""

    transport: ClassVar[Transport] = "serial"

    type: Literal["stim300"]
    serial_port: Name | None = None
    baud: int = Field(default=921600, gt=0)
    parity: Literal["N", "E", "O"] = "N"
    stop_bits: int = Field(default=1, ge=1, le=2)
    sample_rate_hz: Literal[125, 250, 500, 1000, 2000] = 125
    datagram: int = 0x90
    gyro_output: Literal["rate", "average", "incremental"] = "average"
    line_ending: bool = False

    @field_validator("datagram")
    @classmethod
    def _is_known(cls, datagram: int) -> int:
        if datagram not in CONTENTS:
            known = ", ".join(f"{identifier:#04x}" for identifier in sorted(CONTENTS))
            raise ValueError(f"{datagram:#04x} is not a measurement datagram. Choose from: {known}")
        return datagram

    def location(self) -> str | None:
        return self.serial_port

    def stream_load(self) -> float:
        bits = 9 + (self.parity != "N") + self.stop_bits
        return self._configuration().datagram_bytes * self.sample_rate_hz * bits / self.baud

    def sample_interval_s(self) -> float:
        return 1.0 / self.sample_rate_hz

    def housekeeping(self) -> dict[str, str]:
        return {"temperature": "degc"} if CONTENTS[self.datagram].temperature else {}

    def build(self, parameters: GyroParameters, wiring: Wiring) -> Stim300Gyro:
        assert self.serial_port
        return Stim300Gyro(
            wiring.serial_link(self.serial_port, self.baud, self.parity, self.stop_bits),
            timeout_s=self.timeout_for(wiring),
            now=wiring.now,
            lockstep=wiring.lockstep,
        )

    async def emulate(
        self, model: GyroModel, parameters: GyroParameters, wiring: Wiring
    ) -> Emulated:
        emulator = Stim300Emulator(
            model, self._configuration(), baud=self.baud, now=wiring.now, lockstep=wiring.lockstep
        )
        wiring.cleanup.push_async_callback(emulator.close)
        # A pseudo-terminal cannot be set to a parity.
        served = self.model_copy(
            update={"serial_port": await emulator.serve_serial(), "parity": "N"}
        )
        return Emulated(served, emulator.pump, emulator)

    def _configuration(self) -> Configuration:
        return Configuration(
            sample_rate_hz=self.sample_rate_hz,
            identifier=self.datagram,
            line_ending=self.line_ending,
            baud=self.baud if self.baud in BAUD_RATES else None,
            gyro_output=self.gyro_output,
            parity=self.parity,
            stop_bits=self.stop_bits,
        )
