"""Opening and identifying one device."""

from contextlib import ExitStack, nullcontext
from dataclasses import dataclass

from bench.devices import DriverSettings, Pump, Wiring
from bench.profile import AnyDeviceEntry
from bench.record import DeviceChoice
from bench.runtime.connecting.locks import DeviceLock
from drivers import Device, DeviceAbsentError, DeviceError
from drivers.links import tapping


@dataclass(frozen=True)
class Connected:
    device: Device
    choice: DeviceChoice
    pump: Pump | None = None


async def connect_hardware(entry: AnyDeviceEntry, wiring: Wiring, purpose: str) -> Connected:
    """As `connect`, holding the device's lock in the name of `purpose`."""
    if entry.driver.location() is None:
        raise DeviceAbsentError("no address in the profile")
    line = entry.driver.line() or _address(entry.driver, wiring)
    lock = wiring.shared(("lock", line), lambda: DeviceLock(line))
    await lock.acquire()
    # Registered first, so that it outlasts the device's own closing.
    held = wiring.cleanup.enter_context(ExitStack())
    held.callback(lock.release)
    try:
        connected = await connect(entry, entry.driver, wiring)
    except DeviceError:
        held.close()
        raise
    lock.name_holder(purpose)
    return connected


async def connect(
    entry: AnyDeviceEntry, settings: DriverSettings, wiring: Wiring, pump: Pump | None = None
) -> Connected:
    """The device stays open until `wiring.cleanup` closes."""
    with tapping(wiring.tap) if wiring.tap else nullcontext():
        device = settings.build(entry.driver_parameters(), wiring)
    wiring.cleanup.push_async_callback(device.close)
    try:
        await device.open()
        if pump is not None:
            await pump(wiring.now())
        identity = await device.identify()
    except DeviceError:
        await device.close()
        raise
    address = _address(settings, wiring)
    reason = f"answers at {address}"
    choice = DeviceChoice("hardware", settings.type, settings.transport, address, identity, reason)
    return Connected(device, choice, pump)


def _address(settings: DriverSettings, wiring: Wiring) -> str:
    if settings.transport == "mqtt" and wiring.broker:
        return f"{wiring.broker.host}:{wiring.broker.port}, {settings.location()}"
    return str(settings.location())
