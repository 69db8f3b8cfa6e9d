"""The asyncio runtime: assembling a bench from a profile, and the loop that flies it.

`connecting` decides the backends, builds the plant and connects the devices. `handlers` stand
between the loop and each device. `components` make up a tick, and `scheduling` decides when ticks
and exchanges happen. `safety` stops a run. `Bench` is what a step sees of all this.
"""

from bench.runtime.bench import Bench
from bench.runtime.connecting.assembly import assemble
from bench.runtime.connecting.backends import uses_broker
from bench.runtime.connecting.emulation import EmulatedBench, emulate
from bench.runtime.connecting.probe import Probed, probe
from bench.runtime.operator import OperatorInterface as Desk
from bench.runtime.operator import Prompt, PromptKind, parse_answer
from bench.runtime.rig import Rig
from bench.runtime.scheduling.clock import ClockName
from bench.runtime.scheduling.host import check_scheduling
from bench.runtime.scheduling.loop import ControlLoop, cause_of
from bench.runtime.stations import WheelStation

__all__ = [
    "Bench",
    "ClockName",
    "ControlLoop",
    "Desk",
    "EmulatedBench",
    "Probed",
    "Prompt",
    "PromptKind",
    "Rig",
    "WheelStation",
    "assemble",
    "cause_of",
    "check_scheduling",
    "emulate",
    "parse_answer",
    "probe",
    "uses_broker",
]
