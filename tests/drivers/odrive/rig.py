"""The driver on a line in memory to an emulated board, under a clock that the test sets."""

from random import Random

from drivers.odrive import Conversation, OdriveWheel
from sim_fallback.emulators.odrive import OdriveEmulator
from sim_fallback.models import WheelModel, WheelParameters
from tests.drivers.links.memory_line import MemoryLine

LIMITS = {"max_torque_nm": 0.1, "max_speed_rad_s": 300.0, "watchdog_s": 1.0, "timeout_s": 60.0}


def wheel_on(link, firmware="0.5", **settings):
    return OdriveWheel(Conversation(link), firmware=firmware, **LIMITS | settings)


class Rig:
    def __init__(self, firmware="0.5", revision=None, saved=None, speed=0.0, **settings):
        self.time_s = 0.0
        inertia = settings.setdefault("inertia_kg_m2", 0.01)
        parameters = WheelParameters(inertia, 0.5, 900, initial_speed_rad_s=speed)
        self.model = WheelModel(parameters, Random(1))
        self.emulator = OdriveEmulator(
            {0: self.model},
            firmware=firmware,
            revision=revision,
            saved=saved,
            now=lambda: self.time_s,
        )
        self.line = MemoryLine(self.emulator.receive)
        self.wheel = wheel_on(self.line, firmware, **settings)

    def speed_at(self, time_s):
        self.time_s = time_s
        self.emulator.advance()
        return self.model.speed_rad_s

    def lose(self, start):
        """Drop the lines that begin so, as the drive does with damaged ones."""
        self.line.outward = lambda data: [
            line for line in data.splitlines(keepends=True) if not line.startswith(start)
        ]

    def send(self, *lines):
        """As another program would."""
        self.emulator.receive("\n".join(["", *lines, ""]).encode())

    def get(self, path):
        self.send()
        return float(self.emulator.receive(f"r {path}\n".encode()).strip().rstrip(b"d"))

    def commands(self):
        """The first letters of the requests that the driver has sent."""
        return {line[:1].decode() for line in b"".join(self.line.sent).splitlines()} - {"*"}
