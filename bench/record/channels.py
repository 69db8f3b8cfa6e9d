"""The names and units of what is recorded every tick."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

Row = list[float | str]


class Channel(NamedTuple):
    name: str
    unit: str = ""
    is_text: bool = False

    @property
    def column(self) -> str:
        return f"{self.name}_{self.unit}" if self.unit else self.name


def channels_named(prefix: str, parts: Iterable[str], unit: str = "") -> list[Channel]:
    return [Channel(prefix + part, unit) for part in parts]


def channel_layout(
    wheels: int, has_gimbal: bool, constraints: Sequence[str], gauges: Sequence[Channel] = ()
) -> list[Channel]:
    """The first release's channels. They keep their places in a row, and newer ones follow."""
    numbers = [str(number) for number in range(1, wheels + 1)]
    axes = ["azimuth", "elevation"] if has_gimbal else []
    return [
        Channel("t", "s"),
        Channel("mode", is_text=True),
        *channels_named("guidance_q", "xyzw"),
        *channels_named("cmd_q", "xyzw"),
        *channels_named("cmd_w", "xyz", "rad_s"),
        *channels_named("cmd_a", "xyz", "rad_s2"),
        *channels_named("q", "xyzw"),
        *channels_named("w", "xyz", "rad_s"),
        *channels_named("est_q", "xyzw"),
        *channels_named("est_bias_", "xyz", "rad_s"),
        *channels_named(
            "", ["detour", "pointing_error", "tracking_error", "estimate_error"], "rad"
        ),
        *channels_named("cmd_", ["rate_load", "accel_load"]),
        *channels_named("wheel", numbers, "rad_s"),
        *channels_named("wheel", [f"{number}_torque" for number in numbers], "nm"),
        Channel("fastest_wheel", "rad_s"),
        *channels_named("gimbal_", axes, "rad"),
        *channels_named("gimbal_cmd_", axes, "rad"),
        *channels_named("gyro_", "xyz", "rad_s"),
        *channels_named("gyro_added_", "xyz", "rad_s"),
        Channel("gyro_disagreement", "rad"),
        *channels_named("margin_", constraints, "rad"),
        *channels_named("exposure_", constraints, "s"),
        *gauges,
        Channel("lateness", "s"),
    ]
