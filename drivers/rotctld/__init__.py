"""An antenna rotator behind Hamlib's rotctld. See docs/devices/rotctld-gimbal.md."""

from drivers.rotctld.axis import RotatorAxis
from drivers.rotctld.codec import SEPARATORS
from drivers.rotctld.driver import RotctldGimbal
from drivers.rotctld.motion import MotionEstimator

__all__ = ["SEPARATORS", "MotionEstimator", "RotatorAxis", "RotctldGimbal"]
