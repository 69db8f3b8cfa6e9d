"""Which backend each device is asked to have, and whether that takes the profile's broker."""

from collections.abc import Iterable

from bench.profile import Backend, Profile
from drivers.links import Broker


def wanted_backends(profile: Profile, backend: Backend) -> dict[str, Backend]:
    """`auto` leaves each device to its own `backend` key; anything else overrides them all."""
    devices = profile.devices
    return {name: devices[name].backend if backend == "auto" else backend for name in devices}


def wired_devices(profile: Profile, backend: Backend) -> list[str]:
    """Those that will be reached over a link, whether real or emulated."""
    return [name for name, wanted in wanted_backends(profile, backend).items() if wanted != "model"]


def uses_broker(profile: Profile, backend: Backend) -> bool:
    return _speak_mqtt(profile, wired_devices(profile, backend))


def broker_for(profile: Profile, names: Iterable[str]) -> Broker | None:
    """The profile's, if it has one and any of these devices needs it."""
    return profile.mqtt.build() if profile.mqtt and _speak_mqtt(profile, names) else None


def _speak_mqtt(profile: Profile, names: Iterable[str]) -> bool:
    return any(profile.devices[name].driver.transport == "mqtt" for name in names)
