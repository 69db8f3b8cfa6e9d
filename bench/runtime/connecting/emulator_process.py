"""Emulators in a second process, where on the real clock they cannot delay a tick.

That process reads an order from its standard input, answers with the addresses, and serves until
its input closes. So it ends with the run, however the run ends.
"""

import asyncio
import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Collection
from contextlib import AsyncExitStack
from typing import BinaryIO

from bench.errors import BenchError, BenchUnavailableError
from bench.profile import Profile
from bench.runtime.connecting.emulation import Addresses, serving

_END_WITHIN_S = 5.0


def separable(profile: Profile, emulated: Collection[str], hardware: Collection[str]) -> list[str]:
    """The emulators that can do without this process's plant.

    A simulated gyro and its table share a model, so they run in the same process. The rehearsal
    of a real body stays here, where its truth can be recorded.
    """
    staying = set(profile.actuator)
    if profile.gyro is not None and "gyro" not in hardware:
        if profile.spacecraft.body == "real":
            staying |= set(profile.devices) - {"gimbal"}
        else:
            has_table = profile.gimbal is not None and profile.gimbal.role == "table"
            coupled = {"gyro", "gimbal"} if has_table else {"gyro"}
            staying |= set() if coupled <= set(emulated) else coupled
    return [name for name in emulated if name not in staying]


async def emulate_in_subprocess(
    profile: Profile, names: list[str], seed: int, cleanup: AsyncExitStack
) -> Addresses:
    """They are served until `cleanup` closes."""
    # In a process group of its own it outlives a Ctrl-C, and so sees the safe stop.
    process = subprocess.Popen(  # noqa: ASYNC220 (nothing else is running yet)
        [sys.executable, "-P", "-c", f"from {__name__} import main; main()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        process_group=0,
    )
    cleanup.callback(_end, process)
    assert process.stdin
    assert process.stdout
    keys = ("spacecraft", "loop", "wheel", "gimbal", "gyro", "mqtt")
    parts = {key: getattr(profile, key) for key in keys}
    try:
        process.stdin.write(pickle.dumps((parts, names, seed)))
        process.stdin.flush()
        answer = await asyncio.to_thread(pickle.load, process.stdout)
    except (EOFError, OSError):
        raise BenchUnavailableError("the emulators' process ended as it started") from None
    if not isinstance(answer, Addresses):
        raise BenchUnavailableError(*answer)
    return answer


def main() -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    answers = os.fdopen(os.dup(1), "wb", buffering=0)
    os.dup2(2, 1)  # What an emulator prints is no answer.
    parts, names, seed = pickle.load(sys.stdin.buffer)
    try:
        asyncio.run(_serve(Profile.model_construct(**parts), names, seed, answers))
    except BenchError as error:
        if answers.closed:
            sys.exit(f"An emulator has failed: {error}")
        pickle.dump(error.problems, answers)


async def _serve(profile: Profile, names: list[str], seed: int, answers: BinaryIO) -> None:
    async with serving(profile, names, seed) as (addresses, pumps):
        with answers:
            pickle.dump(addresses, answers)
        dismissed = asyncio.Event()
        asyncio.get_running_loop().add_reader(sys.stdin, dismissed.set)
        waiting = asyncio.create_task(dismissed.wait())
        await next(asyncio.as_completed([waiting, *pumps]))
        asyncio.get_running_loop().remove_reader(sys.stdin)


def _end(process: "subprocess.Popen[bytes]") -> None:
    with process:
        try:
            process.communicate(timeout=_END_WITHIN_S)
        except subprocess.TimeoutExpired:
            process.kill()
