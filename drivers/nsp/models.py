"""What differs between NSP wheels.

The code for speed on one family means motor power on another, so a model is never guessed.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Final


@dataclass(frozen=True)
class NspModel:
    name: str
    says_its_name: bool
    """Whether the reply to PING is known to name the model, and the bootloader while it runs."""
    baud: int
    start_address: int
    idle_mode: int
    speed_mode: int
    torque_mode: int
    speed_file: int
    housekeeping_files: Mapping[str, int] = field(default_factory=dict, hash=False)

    @property
    def init_data(self) -> bytes:
        return self.start_address.to_bytes(4, "little")

    def could_say(self, identity: str) -> bool:
        """Whether this reply to PING may have come from such a wheel."""
        if self.says_its_name:
            return re.search(rf"\b{re.escape(self.name)}\b", identity) is not None
        return _NOT_LEGACY.search(identity) is None


_RW4_12 = NspModel(
    "RW4-12",
    says_its_name=True,
    baud=115200,
    start_address=0x20050000,
    idle_mode=0x00,
    speed_mode=0x03,
    torque_mode=0x12,
    speed_file=0x15,
    housekeeping_files={"bus_voltage": 0x03, "current": 0x1F, "temperature": 0x10},
)

# The map of drivers written from 2015 to 2018, which do not say what wheels they were for.
# They do not give the units of its other files, so it has no housekeeping.
_LEGACY = NspModel(
    "legacy",
    says_its_name=False,
    baud=57600,
    start_address=0x00001000,
    idle_mode=0x00,
    speed_mode=0x05,
    torque_mode=0x16,
    speed_file=0x05,
)

NSP_MODELS: Final[Mapping[str, NspModel]] = MappingProxyType(
    {model.name: model for model in (_RW4_12, _LEGACY)}
)

# Wheels with the newer map, and the maker's sensors, which speak NSP too.
_NOT_LEGACY = re.compile(r"\b(RW4|RW-?0\.003|S[ST]-\d|sun sensor|star tracker)", re.IGNORECASE)


def model_named(name: str) -> NspModel:
    if name not in NSP_MODELS:
        raise ValueError(f"{name!r} is not a known NSP wheel; choose from {', '.join(NSP_MODELS)}")
    return NSP_MODELS[name]
