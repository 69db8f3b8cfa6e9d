"""The kinds of step. Each is a table that knows how to run itself."""

from bench.procedure.steps.antenna import AntennaStep
from bench.procedure.steps.attitude import HoldStep, SlewStep
from bench.procedure.steps.calibrate import CalibrateGyroStep
from bench.procedure.steps.checkout import GimbalCheckoutStep, GyroCheckoutStep, WheelCheckoutStep
from bench.procedure.steps.constraints import ConstraintStep
from bench.procedure.steps.direct import GimbalStep, MirrorStep, SpinStep
from bench.procedure.steps.flow import PromptStep, WaitStep
from bench.procedure.steps.gimbal_tests import GimbalRepeatStep, GimbalTravelStep
from bench.procedure.steps.gyro_tests import GyroNoiseStep, GyroScaleStep
from bench.procedure.steps.observe import ObserveStep
from bench.procedure.steps.planned import CoupledStep, ExclusionStep, PlayStep
from bench.procedure.steps.step import Repeats, Step
from bench.procedure.steps.stream import StreamStep
from bench.procedure.steps.wheel_tests import WheelCoastStep, WheelTorqueStep, WheelZeroCrossingStep

AnyStep = (
    SlewStep
    | HoldStep
    | WaitStep
    | PromptStep
    | ExclusionStep
    | CoupledStep
    | ObserveStep
    | PlayStep
    | StreamStep
    | AntennaStep
    | ConstraintStep
    | SpinStep
    | MirrorStep
    | GimbalStep
    | CalibrateGyroStep
    | WheelTorqueStep
    | WheelCoastStep
    | WheelZeroCrossingStep
    | GimbalTravelStep
    | GimbalRepeatStep
    | GyroNoiseStep
    | GyroScaleStep
    | WheelCheckoutStep
    | GimbalCheckoutStep
    | GyroCheckoutStep
)

__all__ = [
    "AntennaStep",
    "AnyStep",
    "CalibrateGyroStep",
    "ConstraintStep",
    "CoupledStep",
    "ExclusionStep",
    "GimbalCheckoutStep",
    "GimbalRepeatStep",
    "GimbalStep",
    "GimbalTravelStep",
    "GyroCheckoutStep",
    "GyroNoiseStep",
    "GyroScaleStep",
    "HoldStep",
    "MirrorStep",
    "ObserveStep",
    "PlayStep",
    "PromptStep",
    "Repeats",
    "SlewStep",
    "SpinStep",
    "Step",
    "StreamStep",
    "WaitStep",
    "WheelCheckoutStep",
    "WheelCoastStep",
    "WheelTorqueStep",
    "WheelZeroCrossingStep",
]
