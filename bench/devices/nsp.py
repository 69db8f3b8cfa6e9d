"""Profile keys of an NSP wheel."""

from typing import Any, ClassVar, Literal

from pydantic import Field, field_validator

from bench.devices.settings import DriverSettings, Emulated, Transport, Wiring
from bench.files import Name, NonNegative, did_you_mean, spelt_as
from drivers.nsp import HOST_ADDRESS, NSP_MODELS, NspWheel
from sim_fallback.emulators.nsp import NspWheelEmulator
from sim_fallback.models import WheelModel, WheelParameters

# READ FILE and WRITE FILE with their replies, before escapes.
_CYCLE_BYTES = 8 + 12 + 13 + 13
# Assumed for each of the two replies, with the adapter in low-latency mode.
_REPLY_DELAY_S = 0.001
_UNITS = {"bus_voltage": "v", "current": "a", "temperature": "degc"}


class NspSettings(DriverSettings):
    transport: ClassVar[Transport] = "serial"

    type: Literal["nsp"]
    product: str
    serial_port: Name | None = None
    baud: int = Field(default=115200, gt=0)
    address: int = Field(default=0x20, ge=1, le=255)
    settle_s: NonNegative = 0.0
    emulator_torque: Literal["motor", "net"] = "motor"

    @classmethod
    def expanded(cls, data: dict[str, Any]) -> dict[str, Any]:
        product = spelt_as(str(data.get("product")), NSP_MODELS)
        model = NSP_MODELS.get(product)
        return {"baud": model.baud, **data, "product": product} if model else data

    @field_validator("product")
    @classmethod
    def _is_known(cls, product: str) -> str:
        if product not in NSP_MODELS:
            remedy = did_you_mean(product, NSP_MODELS)
            raise ValueError(f"{product!r} is not a known wheel. {remedy}")
        return product

    @field_validator("address")
    @classmethod
    def _is_not_the_hosts(cls, address: int) -> int:
        if address == HOST_ADDRESS:
            raise ValueError(f"{address:#04x} is the host's address. Give the wheel's")
        return address

    def location(self) -> str | None:
        return self.serial_port and f"{self.serial_port}, address {self.address:#04x}"

    def cycle_s(self) -> float:
        return _CYCLE_BYTES * 10 / self.baud + 2 * _REPLY_DELAY_S

    def housekeeping(self) -> dict[str, str]:
        return {name: _UNITS[name] for name in NSP_MODELS[self.product].housekeeping_files}

    def build(self, parameters: WheelParameters, wiring: Wiring) -> NspWheel:
        assert self.serial_port
        return NspWheel(
            wiring.serial_link(self.serial_port, self.baud),
            model=self.product,
            address=self.address,
            timeout_s=self.timeout_for(wiring),
            settle_s=self.settle_s,
            now=wiring.now,
        )

    async def emulate(
        self, model: WheelModel, parameters: WheelParameters, wiring: Wiring
    ) -> Emulated:
        emulator = NspWheelEmulator(
            model,
            product=self.product,
            address=self.address,
            now=wiring.now,
            net_torque=self.emulator_torque == "net",
        )
        wiring.cleanup.push_async_callback(emulator.close)
        update = {"serial_port": await emulator.serve_serial(), "settle_s": 0.0}
        return Emulated(self.model_copy(update=update), emulator=emulator)
