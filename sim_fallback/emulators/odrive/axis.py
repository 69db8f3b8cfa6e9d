"""One axis of an ODrive: its properties, states, errors and watchdog, over a wheel model."""

from collections.abc import Callable
from contextlib import suppress
from math import tau

from sim_fallback.emulators.odrive.controller import OVERSPEED, Controller, Demand, tuned_gains
from sim_fallback.emulators.odrive.firmware import (
    CLOSED_LOOP,
    IDLE,
    MODE,
    TORQUE_CONTROL,
    VEL_GAIN,
    VEL_INTEGRATOR_GAIN,
    VEL_LIMIT,
    VELOCITY_CONTROL,
    Bits,
    Firmware,
    Properties,
)
from sim_fallback.models import WheelModel

# Of an invented motor. Its losses use up the energy of gentle braking.
_PHASE_RESISTANCE_OHM = 0.05
_CURRENT_MARGIN = 1.5


def set_up_for(model: WheelModel, firmware: Firmware) -> Properties:
    """What a careful owner would have changed from the factory settings, and saved."""
    gain, integral_gain = tuned_gains(model)
    needed_a = model.parameters.max_torque_nm / firmware.axis[firmware.torque_constant]
    current_a = max(_CURRENT_MARGIN * needed_a, firmware.axis[firmware.current_limit])
    return {
        **dict.fromkeys(firmware.calibrated, 1),
        VEL_GAIN: gain,
        VEL_INTEGRATOR_GAIN: integral_gain,
        firmware.current_limit: current_a,
    }


class EmulatedAxis:
    """With no model it has no motor. `check_bus` is called whenever its torque has changed."""

    def __init__(
        self,
        model: WheelModel | None,
        firmware: Firmware,
        time_s: float,
        check_bus: Callable[[], None],
    ) -> None:
        self._model = model
        self._controller = Controller(model) if model else None
        self._firmware = firmware
        self._time_s = time_s
        self._check_bus = check_bus
        if model is not None:
            model.advance_to(time_s)
        self.reboot({})

    def reboot(self, saved: Properties) -> None:
        self.properties = self._firmware.axis | saved
        self._position_turns = 0.0
        self._has_been_armed = False
        self.feed()
        self._drive()

    @property
    def is_armed(self) -> bool:
        return self.properties["current_state"] == CLOSED_LOOP

    def power_w(self) -> float:
        """What it draws from the bus."""
        if not (self._model and self._controller and (torque_nm := self._controller.torque_nm)):
            return 0.0
        current_a = torque_nm / self.properties[self._firmware.torque_constant]
        return torque_nm * self._model.speed_rad_s + 1.5 * _PHASE_RESISTANCE_OHM * current_a**2

    def feedback(self) -> tuple[float, float]:
        return self._position_turns, self._model.measure() / tau if self._model else 0.0

    def read(self, path: str) -> int | float | None:
        if (value := self.properties.get(path)) is not None:
            is_limit = path == "motor.effective_current_lim"
            return self.properties[self._firmware.current_limit] if is_limit else value
        for index, name in enumerate(("pos_estimate", "vel_estimate")):
            if path == self._firmware.estimates + name:
                return self.feedback()[index]
        return None

    def write(self, changes: Properties) -> None:
        self.properties |= changes
        requested, self.properties["requested_state"] = self.properties["requested_state"], 0
        if requested == CLOSED_LOOP:
            self._arm()
        elif requested:
            self.properties["current_state"] = IDLE
        self._drive()

    def feed(self) -> None:
        # The count is loaded now, so a timeout written later applies from the next feed.
        self._starves_at_s = self._time_s + self.properties["config.watchdog_timeout"]

    def clear_errors(self) -> None:
        self.properties |= dict.fromkeys(self._firmware.errors, 0)

    def trip(self, errors: Bits) -> None:
        for path, bits in errors.items():
            self.properties[path] = int(self.properties[path]) | bits
        self.properties["current_state"] = IDLE
        self._coast()

    def advance_to(self, time_s: float) -> None:
        """The watchdog runs in every state, and cuts the motor at the instant that it expires."""
        if self.properties["config.enable_watchdog"] and self._starves_at_s <= time_s:
            self._run_to(self._starves_at_s)
            self.trip(self._firmware.watchdog)
        if time_s > self._time_s:
            self._run_to(time_s)

    def _arm(self) -> None:
        firmware, values = self._firmware, self.properties
        if self._model is None or not values[firmware.calibrated[0]]:
            self.trip(firmware.uncalibrated)
        elif not values[firmware.calibrated[1]]:
            self.trip(firmware.encoder_unready)
        elif not any(values[path] for path in firmware.blocking_errors):
            values["current_state"], self._has_been_armed = CLOSED_LOOP, True
            self.feed()

    def _run_to(self, time_s: float) -> None:
        while self._model and self._controller and self._time_s < time_s:
            end_s = min(time_s, self._time_s + self._controller.valid_s)
            before_rad_s = self._model.speed_rad_s
            with suppress(ValueError):  # A fault put into the model may have advanced it already.
                self._model.advance_to(end_s)
            mean_turns_s = (before_rad_s + self._model.speed_rad_s) / 2 / tau
            self._position_turns += mean_turns_s * (end_s - self._time_s)
            self._controller.integrate(end_s - self._time_s)
            self._time_s = end_s
            self._drive()
        self._time_s = max(self._time_s, time_s)

    def _drive(self) -> None:
        if self._model is None or self._controller is None:
            return
        is_watched = self.is_armed or (self._has_been_armed and self._firmware.trips_when_idle)
        limit_rad_s = self.properties[VEL_LIMIT] * tau
        if is_watched and abs(self._model.speed_rad_s) > OVERSPEED * limit_rad_s:
            self.trip(self._firmware.overspeed)
        elif self.is_armed:
            self._controller.drive(self._demand())
            self._check_bus()
        else:
            self._coast()

    def _coast(self) -> None:
        if self._model and self._controller:
            self._controller.reset()
            self._model.idle()

    def _demand(self) -> Demand:
        firmware, values = self._firmware, self.properties
        # Of position control there is only the holding still.
        speed = values["controller.input_vel"] * tau if values[MODE] == VELOCITY_CONTROL else 0.0
        available_nm = max(values[firmware.current_limit] * values[firmware.torque_constant], 0.0)
        return Demand(
            None if values[MODE] <= TORQUE_CONTROL else speed,
            values["controller.input_torque"],
            min(available_nm, *(abs(values[path]) for path in firmware.torque_limits)),
            values[VEL_LIMIT] * tau,
            bool(values[firmware.limits_speed]),
            values[VEL_GAIN] / tau,
            values[VEL_INTEGRATOR_GAIN] / tau,
        )
