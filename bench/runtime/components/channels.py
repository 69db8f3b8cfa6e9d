"""Which channels a run records, known before any device is connected."""

from collections.abc import Iterator, Sequence

from bench.profile import Profile
from bench.record import UNITS, Channel, channel_layout
from bench.runtime.components.body import BODY_CHANNELS
from bench.runtime.components.command import COMMAND_CHANNELS
from bench.runtime.components.estimate import ESTIMATE_CHANNELS
from bench.runtime.components.gyro import GYRO_CHANNELS
from bench.runtime.components.plant import plant_channels
from bench.runtime.components.star_tracker import STAR_TRACKER_CHANNELS
from bench.runtime.components.tick import TIME_CHANNELS
from bench.runtime.components.wheel_control import WHEEL_CONTROL_CHANNELS
from bench.runtime.connecting.kinds import kind_of
from bench.runtime.handlers.housekeeping import housekeeping_channels
from bench.runtime.safety.cone_watch import cone_channels


def run_channels(
    profile: Profile, cones: Sequence[str], step_channels: Sequence[Channel] = ()
) -> list[Channel]:
    devices = profile.devices
    declared = [
        *TIME_CHANNELS,
        *plant_channels(list(devices)[: len(profile.wheel)]),
        *GYRO_CHANNELS,
        *STAR_TRACKER_CHANNELS,
        *ESTIMATE_CHANNELS,
        *COMMAND_CHANNELS,
        *WHEEL_CONTROL_CHANNELS,
        *BODY_CHANNELS,
        *(channel for name, entry in devices.items() for channel in kind_of(entry).channels(name)),
        *(c for name, entry in devices.items() for c in housekeeping_channels(name, entry)),
        *cone_channels(cones),
    ]
    released = channel_layout(len(profile.wheel), profile.gimbal is not None, cones, step_channels)
    return list(dict.fromkeys([*released, *declared]))


def channel_mistakes(new: Sequence[Channel], existing: Sequence[Channel]) -> Iterator[str]:
    """Why channels that a user has declared cannot be recorded beside the others."""
    taken = {word for channel in existing for word in (channel.name, channel.column)}
    for channel in new:
        name = channel.name
        if not (name.isascii() and name.isidentifier() and name.islower()) or channel.is_text:
            yield f"the channel {name!r} must hold numbers, and have a lower-case name like x_1."
        elif channel.unit not in UNITS:
            units = ", ".join(filter(None, UNITS))
            yield (
                f"the channel {name!r} has the unit {channel.unit!r}. "
                f"Give one of {units}, or give none and end its name in the unit."
            )
        elif {name, channel.column} & taken or name.startswith(("margin_", "exposure_")):
            yield f"the channel name {name!r} is taken. Rename it."
        taken |= {name, channel.column}
