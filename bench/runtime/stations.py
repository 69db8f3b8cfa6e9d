"""The released names of the device handlers, which are in `bench.runtime.handlers`."""

from bench.runtime.handlers.gimbal import GimbalHandler as GimbalStation
from bench.runtime.handlers.gyro import GyroHandler as GyroStation
from bench.runtime.handlers.handler import Binding as Hookup
from bench.runtime.handlers.handler import DeviceHandler as Station
from bench.runtime.handlers.wheel import WheelHandler as WheelStation

AnyStation = WheelStation | GimbalStation | GyroStation

__all__ = ["AnyStation", "GimbalStation", "GyroStation", "Hookup", "Station", "WheelStation"]
