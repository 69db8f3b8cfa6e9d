"""What the daemon's back end can really do, which is not all that it advertises. Free of I/O.

The exceptions are from Hamlib's sources, 4.5.4 to 4.7.2: src/rotator.c, tests/rotctl_parse.c,
and rotators/gs232a, heathkit and spid.
"""

from math import degrees
from typing import Final

from drivers.errors import DeviceError
from drivers.rotctld.axis import ROUNDING_DEG, RotatorAxis, travel_deg
from drivers.rotctld.codec import Reply

_GS232: Final = range(600, 700)
_SPID: Final = range(900, 1000)
_ADDS_A_TURN: Final = (*_GS232, 801)
"""These add 360 to a negative azimuth, and so go nearly a whole turn the other way."""
_FINEST_SPID_STEP_DEG: Final = 0.1
# The daemon prints positions, and a back end's own limits, with two decimals.
_PRINTED_DEG: Final = 0.01
_NEEDED: Final = {
    "Can set Position": "cannot be sent to a position",
    "Can get Position": "reports no position, so no move or stop could be confirmed",
    "Can Stop": "has no stop command, so the bench could not halt it",
}


class Backend:
    """From the replies to `dump_state` and `dump_caps`. A damaged number raises ValueError."""

    def __init__(self, daemon: str, state: Reply, caps: Reply) -> None:
        self.state = state
        self._caps = caps
        model = state.fields.get("Rotor Model", "unknown")
        self.title = f"Hamlib rotator model {model}"
        self._model = int(model) if model.isdecimal() else 0
        self._name = f"{daemon} (model {model})"

    @property
    def rounds_down(self) -> bool:
        return self._model in _SPID

    @property
    def finest_step_deg(self) -> float:
        """0 if it is not known."""
        if self._model in _GS232:
            return 1.0
        return _FINEST_SPID_STEP_DEG if self._model in _SPID else 0.0

    def step_deg(self, axis: RotatorAxis) -> float:
        """What targets are rounded to, or 0 for not at all."""
        if self._model in _GS232:
            return self.finest_step_deg
        step_deg = max(degrees(axis.count_rad), self.finest_step_deg)
        return step_deg if step_deg > _PRINTED_DEG else 0.0

    def require_usable(self) -> None:
        if (kind := self.state.fields.get("rot_type", "AzEl").strip()) in ("Az", "El"):
            raise DeviceError(f"{self._name} has one axis ({kind}), and a gimbal needs two")
        if lacks := [why for key, why in _NEEDED.items() if self._caps.fields.get(key) != "Y"]:
            raise DeviceError(f"{self._name} {', and '.join(lacks)}")
        if self.state.fields.get("South Zero", "0") != "0":
            raise DeviceError(
                f"{self._name} has south_zero set, so a move across 180 deg would go nearly a "
                "whole turn the other way. Start it without, and set azimuth.zero_deg instead"
            )

    def checked_limits(self, name: str, axis: RotatorAxis) -> str:
        """Describe the angles that can be reached, which must cover the axis's travel."""
        least, most = (self.state.number(f"{end} {name}") for end in ("Minimum", "Maximum"))
        own_least, own_most = (self._caps.number(f"{end} {name}") for end in ("Min", "Max"))
        notes, shift = "", least - own_least
        if axis.daemon_offset_rad is not None:
            offsets = [degrees(axis.daemon_offset_rad)]
        elif abs(shift) > _PRINTED_DEG > abs(most - own_most - shift):
            offsets = [0.0, shift]  # Limits given with -C can look the same, so both must do.
            notes = (
                f". Its limits are shifted by {shift:g} deg, as by an offset (-o or -O), and then "
                f"it enforces others than it advertises. Give the offset, or 0 if there is none, "
                f"as {name.lower()}.daemon_offset_deg"
            )
        else:
            offsets = [0.0]
        adds_a_turn = name == "Azimuth" and self._model in _ADDS_A_TURN
        if adds_a_turn and not any(
            least - offset >= 0.0 or abs(shift - offset) < _PRINTED_DEG for offset in offsets
        ):
            raise DeviceError(
                f"{self._name} adds 360 deg to a negative azimuth, and its lower limit of "
                f"{least:g} deg may hide an offset that makes one. Start it with -C min_az=0"
            )
        # The offset is added to the limits that are advertised, and to the targets as well.
        least, most = least - 2.0 * min(offsets), most - 2.0 * max(offsets)
        low, high = travel_deg(axis)
        if adds_a_turn:
            least = max(least, -min(offsets))
            if low < least - ROUNDING_DEG:
                notes += ". It adds 360 deg to a negative azimuth, and goes the long way round"
        limits = f"{name.lower()} {least:zg} to {most:zg} deg"
        if low < least - ROUNDING_DEG or high > most + ROUNDING_DEG:
            raise DeviceError(
                f"{self._name} allows {limits}, but the profile's travel needs {low:zg} to "
                f"{high:zg}{notes}. Narrow the travel, or correct zero_deg and reversed"
            )
        return limits
