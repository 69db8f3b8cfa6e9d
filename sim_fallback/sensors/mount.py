"""What turns a simulated gyro on the bench: a rate table, an air bearing, or nothing."""

from collections.abc import Callable
from math import inf

from drivers.rotation import ZERO, Vec3, add, add_scaled, mount_turn, sub
from sim_fallback.plant.body import Plant


class _Sample:
    def __init__(self, time_s: float, angle: Vec3) -> None:
        self.time_s = time_s
        self.angle = angle


class Mount:
    """One that stands still. An angle is each of its own axes' rate, summed since the start.

    It remembers what the gyro felt, so that the gyro's own errors can be told from the motion.
    """

    def __init__(self, latency_s: float, history_s: float) -> None:
        self._latency_s = latency_s
        self._history_s = history_s
        self._samples: list[_Sample] = []

    def feel(self, time_s: float) -> Vec3:
        """The angle that the gyro samples at a time, which must not go back."""
        samples = self._samples
        samples.append(_Sample(time_s, self._angle_at(time_s)))
        while len(samples) > 1 and samples[1].time_s < time_s - self._history_s:
            del samples[0]
        return self.felt(time_s)

    def felt(self, time_s: float) -> Vec3:
        """The angle that the gyro sampled at a recent time."""
        samples, time_s = self._samples, time_s - self._latency_s
        if not samples:
            return ZERO
        index = self._index_before(time_s)
        before = samples[index]
        if index == len(samples) - 1 or time_s <= before.time_s:
            return before.angle
        after = samples[index + 1]
        share = (time_s - before.time_s) / (after.time_s - before.time_s)
        return add_scaled(before.angle, sub(after.angle, before.angle), share)

    def _index_before(self, time_s: float) -> int:
        index = len(self._samples) - 1
        while index > 0 and self._samples[index].time_s > time_s:
            index -= 1
        return index

    def _angle_at(self, time_s: float) -> Vec3:
        return ZERO


class TableMount(Mount):
    def __init__(
        self, latency_s: float, history_s: float, pose_at: Callable[[float], tuple[float, float]]
    ) -> None:
        super().__init__(latency_s, history_s)
        self._pose_at = pose_at
        self._pose = (0.0, 0.0)
        self._angle = ZERO

    def _angle_at(self, time_s: float) -> Vec3:
        pose = self._pose_at(time_s)
        if self._samples:
            self._angle = add(self._angle, mount_turn(self._pose, pose))
        self._pose = pose
        return self._angle


class BodyMount(Mount):
    """The plant itself, as when an air-bearing table is rehearsed."""

    def __init__(self, latency_s: float, history_s: float, plant: Plant, starts_it: bool) -> None:
        """With no run in this process to start the plant, the first sample `starts_it`."""
        super().__init__(latency_s, history_s)
        self._plant = plant
        self._starts_it = starts_it

    def _angle_at(self, time_s: float) -> Vec3:
        plant = self._plant
        if plant.start_s == inf:
            if not self._starts_it:
                return ZERO
            plant.start(time_s)
        plant.advance_to(time_s)
        return plant.history.angle_at(time_s)


def turn_between_angles(start: Vec3, end: Vec3) -> Vec3:
    return sub(end, start)
