"""The body's recent motion, for sensors that report the past."""

from drivers.rotation import ZERO, Quat, Vec3, add_scaled, scale, sub, turned


class _State:
    def __init__(self, time_s: float, attitude: Quat, rate: Vec3, angle: Vec3) -> None:
        self.time_s = time_s
        self.attitude = attitude
        self.rate = rate
        self.angle = angle


class History:
    """Cubic between the plant's steps. Beyond either end, the body keeps the rate it had there."""

    def __init__(self, time_s: float, attitude: Quat, rate: Vec3, span_s: float) -> None:
        """At least the last `span_s` is kept."""
        self._states = [_State(time_s, attitude, rate, ZERO)]
        self._span_s = span_s

    def add(self, time_s: float, attitude: Quat, rate: Vec3, turn: Vec3) -> None:
        """`turn` is the body rate summed since the last state."""
        states = self._states
        states.append(_State(time_s, attitude, rate, add_scaled(states[-1].angle, turn, 1.0)))
        # One at a time: objects that piled up would set the garbage collector going.
        while states[1].time_s < time_s - self._span_s:
            del states[0]

    def angle_at(self, time_s: float) -> Vec3:
        """Each body axis's rate, summed since the start."""
        index = self._index_after(time_s)
        after = self._states[index]
        if index == 0 or time_s >= after.time_s:
            return add_scaled(after.angle, after.rate, time_s - after.time_s)
        before = self._states[index - 1]
        step_s = after.time_s - before.time_s
        x = (time_s - before.time_s) / step_s
        angle = add_scaled(before.angle, sub(after.angle, before.angle), x * x * (3.0 - 2.0 * x))
        angle = add_scaled(angle, before.rate, step_s * x * (1.0 - x) * (1.0 - x))
        return add_scaled(angle, after.rate, step_s * x * x * (x - 1.0))

    def mean_rate(self, end_s: float, interval_s: float) -> Vec3:
        turn = sub(self.angle_at(end_s), self.angle_at(end_s - interval_s))
        return scale(turn, 1.0 / interval_s)

    def attitude_at(self, time_s: float) -> Quat:
        near = self._states[self._index_after(time_s)]
        return turned(near.attitude, sub(self.angle_at(time_s), near.angle))

    def _index_after(self, time_s: float) -> int:
        """Of the first state at or after a time, or else of the last."""
        states = self._states
        low, high = 0, len(states) - 1
        if high > 3 and states[high - 3].time_s < time_s:  # Most questions are about the present.
            low = high - 2
        while low < high:
            middle = (low + high) >> 1
            if states[middle].time_s < time_s:
                low = middle + 1
            else:
                high = middle
        return low
