"""Hamlib's own rotctld, by default with its dummy rotator, on loopback."""

import socket
import subprocess
import time
from contextlib import contextmanager

from tests.mosquitto import HOST, reserved_port


@contextmanager
def rotctld(program, *options, model=1):
    """Yields the port and the process. `program` is the fixture of that name."""
    with reserved_port() as port:
        command = [program("rotctld"), "-m", str(model), "-T", HOST, "-t", str(port), *options]
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        try:
            deadline = time.monotonic() + 20
            while not _listens(port):
                if process.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError("rotctld did not start")
                time.sleep(0.01)
            yield port, process
        finally:
            process.kill()
            process.wait()


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0
