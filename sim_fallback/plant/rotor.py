"""What the plant asks of a wheel."""


class Rotor:
    def state_at(self, time_s: float) -> tuple[float, float]:
        """The true speed, and the angle turned so far. Asking does not move the wheel.

        The angle gives the plant the exact mean speed over a step, however the speed varied.
        """
        raise NotImplementedError
