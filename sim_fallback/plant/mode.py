"""A flexible mode: n'' + 2 z W n' + W^2 n + d . w' = 0, for the body's rate w.

Its state is n and p = n' + d . w, whose equations have no w' in them. The wheels' acceleration is
then never needed.
"""

from dataclasses import dataclass

from drivers.rotation import Vec3, dot


@dataclass(frozen=True)
class ModeParameters:
    frequency_rad_s: float
    """With the body held still."""
    damping_ratio: float
    coupling_sqrt_kg_m: Vec3


class FlexibleMode:
    """The plant takes it through the stages of each Runge-Kutta step."""

    def __init__(self, parameters: ModeParameters, body_rate: Vec3) -> None:
        """It starts undeflected, and at rest relative to the body."""
        self.coupling = parameters.coupling_sqrt_kg_m
        self.p = dot(self.coupling, body_rate)
        self._n = 0.0
        self._stiffness = parameters.frequency_rad_s**2
        self._damping = 2.0 * parameters.damping_ratio * parameters.frequency_rad_s
        self._stage_n = self._stage_p = 0.0
        self._n_slope = self._p_slope = 0.0
        self._n_change = self._p_change = 0.0

    def begin_stage(self, ahead_s: float) -> float:
        """Returns p that far along the last stage's slope."""
        self._stage_n = self._n + ahead_s * self._n_slope
        self._stage_p = self.p + ahead_s * self._p_slope
        return self._stage_p

    def end_stage(self, body_rate: Vec3, weight_s: float) -> None:
        self._n_slope = self._stage_p - dot(self.coupling, body_rate)
        self._p_slope = -self._damping * self._n_slope - self._stiffness * self._stage_n
        self._n_change += weight_s * self._n_slope
        self._p_change += weight_s * self._p_slope

    def end_step(self) -> None:
        self._n += self._n_change
        self.p += self._p_change
        self._n_change = self._p_change = 0.0
