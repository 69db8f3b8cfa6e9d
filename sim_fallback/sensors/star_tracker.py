"""A star tracker on the plant: late, blinded by bright objects and by rate, and open to faults."""

from collections.abc import Callable
from math import degrees, inf

from drivers.rotation import ZERO, Quat, Vec3, norm, turned
from sim_fallback.models.star_tracker import StarTrackerModel
from sim_fallback.plant.body import Plant


class StarTracker:
    """Times count from the plant's start."""

    def __init__(
        self,
        plant: Plant,
        model: StarTrackerModel,
        latency_s: float,
        max_rate_rad_s: float,
        blinding_cone: Callable[[float, Quat], str | None],
    ) -> None:
        """`blinding_cone` names a cone that blinds it at a time and attitude, if any does."""
        self.outage: str | None = None
        """Why the last frame gave no fix, if it did not."""
        self._plant = plant
        self._model = model
        self._latency_s = latency_s
        self._max_rate_rad_s = max_rate_rad_s
        self._blinding_cone = blinding_cone
        self._last_fix: Quat | None = None
        self._dead_until_s = self._frozen_until_s = self._offset_until_s = -inf
        self._offset = ZERO

    def fail(self, until_s: float) -> None:
        self._dead_until_s = max(self._dead_until_s, until_s)

    def freeze(self, until_s: float) -> None:
        """It repeats its last fix as if that were new."""
        self._frozen_until_s = max(self._frozen_until_s, until_s)

    def misalign(self, offset_rad: Vec3, until_s: float) -> None:
        self._offset, self._offset_until_s = offset_rad, until_s

    def measure(self, time_s: float) -> Quat | None:
        """A new fix, or None."""
        plant, attitude = self._plant, self._plant.attitude
        if self._latency_s > 0.0:
            attitude = plant.history.attitude_at(plant.time_s - self._latency_s)
        if (fix := self._model.measure(time_s, attitude)) is None:
            return None
        self.outage = self._why_blind(time_s, attitude)
        if self.outage is not None:
            return None
        if time_s >= self._frozen_until_s or self._last_fix is None:
            self._last_fix = turned(fix, self._offset) if time_s < self._offset_until_s else fix
        return self._last_fix

    def _why_blind(self, time_s: float, attitude: Quat) -> str | None:
        if time_s < self._dead_until_s:
            return "it has failed"
        if norm(self._plant.rate) > self._max_rate_rad_s:
            return f"the body turns faster than {degrees(self._max_rate_rad_s):g} deg/s"
        cone = self._blinding_cone(max(time_s - self._latency_s, 0.0), attitude)
        return None if cone is None else f"it is blinded by {cone}"
