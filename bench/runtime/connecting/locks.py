"""One run at a time on a physical device, among the processes of this host.

The lock is the kernel's, on a small file, so it ends with its holder however that ends. The file's
text only names the holder.
"""

import asyncio
import fcntl
import getpass
import hashlib
import os
import tempfile
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from drivers import DeviceError

# A holder that has not named itself is only finding out whether the device is there.
_PROBE_WAIT_S = 10.0
_RETRY_S = 0.05


def _folder() -> Path:
    if chosen := os.environ.get("SLEWBENCH_LOCK_DIR"):
        return Path(chosen)
    shared = Path("/run/lock")
    return shared if os.access(shared, os.W_OK) else Path(tempfile.gettempdir())


class DeviceLock:
    """The devices of one run that share a line share its lock."""

    def __init__(self, line: str) -> None:
        self._line = line
        self._path = _folder() / f"slewbench-{hashlib.sha256(line.encode()).hexdigest()[:16]}.lock"
        self._descriptor: int | None = None
        self._users = 0
        self._acquiring = asyncio.Lock()

    async def acquire(self) -> None:
        async with self._acquiring:
            if self._descriptor is None:
                descriptor = self._open()
                try:
                    await self._wait_for(descriptor)
                except BaseException:
                    os.close(descriptor)
                    raise
                self._descriptor = descriptor
                os.ftruncate(descriptor, 0)
            self._users += 1

    def name_holder(self, purpose: str) -> None:
        assert self._descriptor is not None
        user = str(os.getuid())
        with suppress(OSError, KeyError):
            user = getpass.getuser()
        since = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}"
        os.pwrite(
            self._descriptor,
            f"{purpose} (process {os.getpid()} of {user}, since {since})".encode(),
            0,
        )

    def release(self) -> None:
        self._users -= 1
        if self._users == 0 and self._descriptor is not None:
            os.ftruncate(self._descriptor, 0)
            os.close(self._descriptor)
            self._descriptor = None

    def _open(self) -> int:
        flags = os.O_RDWR | os.O_NOFOLLOW
        try:
            with suppress(FileExistsError):
                descriptor = os.open(self._path, flags | os.O_CREAT | os.O_EXCL)
                os.fchmod(descriptor, 0o666)  # The next holder may be another user.
                return descriptor
            return os.open(self._path, flags)
        except OSError as error:
            raise DeviceError(
                f"cannot lock {self._line} with {self._path}: {error.strerror}. "
                "Set SLEWBENCH_LOCK_DIR to a folder that all its users can write"
            ) from None

    async def _wait_for(self, descriptor: int) -> None:
        for _ in range(round(_PROBE_WAIT_S / _RETRY_S)):
            with suppress(BlockingIOError):
                return fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            if holder := os.pread(descriptor, 300, 0).decode(errors="replace"):
                raise DeviceError(f"{self._line} is in use by {holder}")
            await asyncio.sleep(_RETRY_S)
        raise DeviceError(f"{self._line} is in use by another slewbench, which is still connecting")
