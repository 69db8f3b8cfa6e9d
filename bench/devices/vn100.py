"""Profile keys of a VectorNav VN-100."""

from dataclasses import replace
from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from bench.devices.settings import DriverSettings, Emulated, Transport, Wiring
from bench.files import Name, Problem, refuse
from drivers.vn100 import BAUD_RATES, Output, Vn100Gyro
from sim_fallback.emulators.vn100 import Vn100Emulator
from sim_fallback.models import GyroModel, GyroParameters

_DEFAULT_RATES_HZ = {"binary": 200, "ascii": 50}
# The temperature is left out of packets that would then fill more of the line than this.
_MAX_LOAD_WITH_TEMPERATURE = 0.9


class Vn100Settings(DriverSettings):
    transport: ClassVar[Transport] = "serial"

    type: Literal["vn100"]
    serial_port: Name | None = None
    baud: int = 115200
    format: Literal["binary", "ascii"] = "binary"
    sample_rate_hz: int | None = None
    unit_port: int = Field(default=1, ge=1, le=2)

    @model_validator(mode="after")
    def _is_offered(self) -> Self:
        if self.baud not in BAUD_RATES:
            remedy = f"Choose from: {', '.join(map(str, BAUD_RATES))}."
            refuse(Problem(("baud",), f"a VN-100 has no such baud rate. {remedy}"))
        try:
            self._output()
        except ValueError as error:
            refuse(Problem(("sample_rate_hz",), f"{error}."))
        return self

    def location(self) -> str | None:
        return self.serial_port

    def stream_load(self) -> float:
        return self._output().bytes_per_s * 10 / self.baud

    def sample_interval_s(self) -> float:
        return 1.0 / self._output().rate_hz

    def housekeeping(self) -> dict[str, str]:
        has_temperature = self.format == "ascii" or self._output().temperature
        return {"temperature": "degc"} if has_temperature else {}

    def build(self, parameters: GyroParameters, wiring: Wiring) -> Vn100Gyro:
        assert self.serial_port
        return Vn100Gyro(
            wiring.serial_link(self.serial_port, self.baud),
            self._output(),
            timeout_s=self.timeout_for(wiring),
            range_rad_s=parameters.range_rad_s,
            now=wiring.now,
            lockstep=wiring.lockstep,
        )

    async def emulate(
        self, model: GyroModel, parameters: GyroParameters, wiring: Wiring
    ) -> Emulated:
        emulator = Vn100Emulator(
            model,
            baud=self.baud,
            unit_port=self.unit_port,
            now=wiring.now,
            lockstep=wiring.lockstep,
        )
        wiring.cleanup.push_async_callback(emulator.close)
        served = self.model_copy(update={"serial_port": await emulator.serve_serial()})
        return Emulated(served, emulator.pump, emulator)

    def _output(self) -> Output:
        given_hz = self.sample_rate_hz
        rate_hz = _DEFAULT_RATES_HZ[self.format] if given_hz is None else given_hz
        output = Output(self.format, rate_hz, self.unit_port, temperature=True)
        has_room = output.bytes_per_s * 10 <= _MAX_LOAD_WITH_TEMPERATURE * self.baud
        return replace(output, temperature=has_room)
