"""Modbus over RTU and TCP: the link, one id on it, and what an emulated bus shares with them."""

from drivers.links.modbus.framing import HuntingFramer
from drivers.links.modbus.link import ModbusLink
from drivers.links.modbus.pymodbus_client import silence_pymodbus
from drivers.links.modbus.replies import DAMAGED_REQUEST, NoReplyError, RefusedError
from drivers.links.modbus.unit import ModbusDevice, Unit, Write, identifying

__all__ = [
    "DAMAGED_REQUEST",
    "HuntingFramer",
    "ModbusDevice",
    "ModbusLink",
    "NoReplyError",
    "RefusedError",
    "Unit",
    "Write",
    "identifying",
    "silence_pymodbus",
]
