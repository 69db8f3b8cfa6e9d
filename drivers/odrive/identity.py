"""Telling which firmware answers. Its version number may be wrong, so its properties decide."""

import logging

from drivers.errors import DeviceAbsentError, DeviceError, ExchangeError
from drivers.odrive.axis import Axis
from drivers.odrive.conversation import SilenceError

_log = logging.getLogger(__name__)

# The first request can be lost after the port opens, and after the board has started.
_TRIES = 2
_UNNUMBERED = "0.0"
_NEW_IN_0_5_3 = "controller.config.enable_torque_mode_vel_limit"


async def identify(axis: Axis, check_version: bool) -> str:
    firmware = axis.firmware
    series = f"{await _major_version(axis)}.{await axis.integer('/fw_version_minor')}"
    revision = await axis.integer("/fw_version_revision")
    version, oldest = f"{series}.{revision}", f"{firmware.name}.{firmware.oldest_revision}"
    for path in (firmware.error_paths[0], _NEW_IN_0_5_3):
        if await axis.optional(path) is None:
            raise DeviceError(
                f"{axis.name} has firmware {version}, not the {firmware.name} series expected "
                f"(from {oldest}): it has no {axis.full_path(path)}"
            )
    if series == firmware.name and revision >= firmware.oldest_revision:
        return f"ODrive firmware {version}, axis {axis.number}"
    if check_version and series not in (firmware.name, _UNNUMBERED):
        raise DeviceError(
            f"{axis.name} has the properties of firmware {firmware.name} but calls itself "
            f"{version}; if it does work as {firmware.name}, set check_version = false"
        )
    _log.warning("%s calls its firmware %s, but answers as %s", axis.name, version, firmware.name)
    return f"ODrive firmware {version} (taken as {firmware.name}), axis {axis.number}"


async def _major_version(axis: Axis) -> int:
    failures = []
    for _ in range(_TRIES):
        try:
            return await axis.integer("/fw_version_major")
        except ExchangeError as error:
            failures.append(error)
    for failure in failures:
        if not isinstance(failure, SilenceError):
            raise failure
    raise DeviceAbsentError(str(failures[-1]))
