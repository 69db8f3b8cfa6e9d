"""Mock rotator controllers on a pseudo-terminal, for Hamlib's real back ends to drive."""

import os
import re
import select
import threading
import time
import tty
from contextlib import contextmanager

from tests.drivers.rotctld.daemon import rotctld

RATE_DEG_S = 6.0


class Controller:
    """Each axis runs at one speed, within end stops that it never crosses to take a short cut."""

    def __init__(self, azimuth_deg, elevation_deg):
        self.targets, self.stops, self.strange = [], 0, []
        self.is_on = True
        self._from = self._to = (azimuth_deg, elevation_deg)
        self._since_s = time.monotonic()

    def position(self):
        reach = RATE_DEG_S * (time.monotonic() - self._since_s)
        pairs = zip(self._from, self._to, strict=True)
        return tuple(start + min(max(end - start, -reach), reach) for start, end in pairs)

    def is_at_rest(self):
        return self.position() == self._to

    def go(self, *target):
        self._from, self._to, self._since_s = self.position(), target, time.monotonic()

    def _take_target(self, *target):
        self.targets.append(target)
        self.go(*target)

    def _stop(self):
        self.stops += 1
        self._from = self._to = self.position()


class Gs232b(Controller):
    """Lines of text, in whole degrees."""

    model = 603
    request = re.compile(rb"([^\r]*)\r")

    def answer(self, line):
        if line == b"C2":
            return b"AZ=%03d  EL=%03d\r\n" % tuple(map(round, self.position()))
        if line == b"S":
            self._stop()
        elif move := re.fullmatch(rb"W(\d{3}) (\d{3})", line):
            self._take_target(int(move[1]), int(move[2]))
        elif line:
            self.strange.append(line)
        return b""


class Spid(Controller):
    """A Rot2Prog with two pulses to a degree. Its frames count from -360 deg."""

    model = 901
    request = re.compile(rb"W(.{11}) ", re.DOTALL)

    def answer(self, frame):
        if frame[10] == 0x2F:
            self._take_target(int(frame[0:4]) / 2 - 360, int(frame[5:9]) / 2 - 360)
            return b""
        if frame[10] == 0x0F:
            self._stop()
        elif frame[10] != 0x1F:
            self.strange.append(frame)
        tenths = [f"{5 * round(2 * (angle + 360)):04d}" for angle in self.position()]
        time.sleep(0.42)  # A request and its reply at 600 baud.
        return b"W" + b"".join(bytes([*map(int, digits), 2]) for digits in tenths) + b" "


@contextmanager
def behind_rotctld(program, controller, *options, model=None):
    """Yields the daemon's port."""
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    done = threading.Event()

    def serve():
        heard = b""
        while not done.is_set():
            if select.select([ours], [], [], 0.02)[0]:
                heard += os.read(ours, 1024)
            while request := controller.request.search(heard):
                heard = heard[request.end() :]
                if controller.is_on:
                    os.write(ours, controller.answer(request[1]))

    thread = threading.Thread(target=serve)
    thread.start()
    try:
        options = ("-r", os.ttyname(theirs), *options)
        with rotctld(program, *options, model=model or controller.model) as (port, _):
            yield port
    finally:
        done.set()
        thread.join()
        os.close(ours)
        os.close(theirs)
