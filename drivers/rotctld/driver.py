"""The gimbal. Only absolute moves are sent, so every motion ends."""

import asyncio
import logging
import time
from contextlib import suppress
from math import degrees, radians
from typing import Final

from drivers.errors import DeviceAbsentError, DeviceError, ExchangeError, LinkLostError
from drivers.interfaces import GimbalMove, GimbalReading, TimeSource
from drivers.links import TcpLink
from drivers.rotctld.axis import ROUNDING_DEG, RotatorAxis, on_a_step, travel_deg
from drivers.rotctld.backend import Backend
from drivers.rotctld.codec import Reply
from drivers.rotctld.conversation import Conversation, SilenceError
from drivers.rotctld.motion import MotionEstimator

_log = logging.getLogger(__name__)

# Without it, a back end that rounds down could take 12.1 deg in single precision for 12.0.
_NUDGE_DEG: Final = 1e-3
_PEEK_PAUSE_S: Final = 0.05


class RotctldGimbal:
    """Owns `link`. A move's speeds are ignored: the rotator goes at its own."""

    def __init__(
        self,
        link: TcpLink,
        azimuth: RotatorAxis,
        elevation: RotatorAxis,
        motion: MotionEstimator,
        *,
        timeout_s: float,
        now: TimeSource = time.monotonic,
    ) -> None:
        self._daemon = Conversation(link, timeout_s)
        self._axes = {"Azimuth": azimuth, "Elevation": elevation}
        self._motion = motion
        self._now = now
        self._stops = 0
        self._backend: Backend | None = None
        self._sent_deg: dict[str, float] = {}
        """By axis, the target that the controller is known to have."""

    async def open(self) -> None:
        self._sent_deg = {}
        await self._daemon.open()

    async def close(self) -> None:
        await self._daemon.close()

    async def identify(self) -> str:
        async with self._daemon.turn:
            try:
                state = await self._ask_twice("dump_state")
            except SilenceError as error:
                raise DeviceAbsentError(str(error)) from None
            except (ExchangeError, LinkLostError) as error:
                raise DeviceError(f"what answers does not seem to be rotctld: {error}") from None
            try:
                backend = Backend(self._daemon.name, state, await self._ask_twice("dump_caps"))
            except (ExchangeError, LinkLostError) as error:
                raise DeviceError(f"cannot learn whether the rotator can stop: {error}") from None
        backend.require_usable()
        try:
            limits = [backend.checked_limits(name, axis) for name, axis in self._axes.items()]
        except ValueError as error:
            raise DeviceError(
                f"cannot identify the rotator: {self._daemon.name} sent {error}"
            ) from None
        if self._backend is None:
            self._warn_of_fine_counts(backend)
        self._backend, self._daemon.was_idle = backend, False
        try:
            # The daemon answers for itself even when the rotator is switched off.
            await self._read_twice()
        except ExchangeError as error:
            raise DeviceError(
                f"the daemon answers, but its rotator does not: {error}. Check the controller's "
                "power and cable, the daemon's -m, -r and -s, and timeout_s"
            ) from None
        return ", ".join([backend.title, *limits])

    async def enable(self) -> None:
        """A rotator is always ready."""

    async def read(self) -> GimbalReading:
        async with self._daemon.turn:
            await self._catch_up()
            asked_s = self._now()
            reply = await self._daemon.ask("get_pos")
        azimuth, elevation = (
            axis.to_bench_rad(self._number(reply, name)) for name, axis in self._axes.items()
        )
        return self._motion.update(0.5 * (asked_s + self._now()), azimuth, elevation)

    async def peek(self) -> GimbalReading:
        """Only positions show motion, so it watches until it sees a rate or is sure of rest."""
        reading = await self._read_twice()
        while reading.moving and not (reading.azimuth_rate_rad_s or reading.elevation_rate_rad_s):
            await asyncio.sleep(_PEEK_PAUSE_S)
            last_s, reading = reading.time_s, await self._read_twice()
            if reading.time_s <= last_s:
                break  # A virtual clock stands still, and rest cannot be seen on it.
        return reading

    async def move(self, move: GimbalMove) -> None:
        """The target that the controller already has is not sent again, since relays may jerk.

        A `stop` called meanwhile wins: the move is not sent.
        """
        wanted_deg = {
            "Azimuth": self._within_travel_deg("Azimuth", move.azimuth_rad),
            "Elevation": self._within_travel_deg("Elevation", move.elevation_rad),
        }
        stops = self._stops
        async with self._daemon.turn:
            await self._catch_up()
            if stops != self._stops:
                raise ExchangeError(f"{self._daemon.name} was stopped before a move was sent")
            target_deg = {name: self._on_a_step(name, deg) for name, deg in wanted_deg.items()}
            if target_deg == self._sent_deg:
                return
            self._sent_deg = {}
            self._motion.expect_motion()
            await self._daemon.ask("set_pos", " ".join(map(self._word, target_deg.items())))
            if stops == self._stops:
                self._sent_deg = target_deg

    async def stop(self) -> None:
        """Sent at once, even behind an unanswered request. Reconnects once if the link is lost."""
        self._stops += 1
        self._sent_deg = {}
        if self._daemon.is_busy:
            self._daemon.interrupt("stop")
        async with self._daemon.turn:
            try:
                await self._daemon.ask("stop")
            except LinkLostError:
                await self._daemon.reconnect()
                await self._daemon.ask("stop")

    async def _ask_twice(self, command: str) -> Reply:
        """A first request can be lost."""
        with suppress(SilenceError):
            return await self._daemon.ask(command)
        return await self._daemon.ask(command)

    async def _read_twice(self) -> GimbalReading:
        with suppress(ExchangeError):
            return await self.read()
        return await self.read()

    async def _catch_up(self) -> None:
        await self._daemon.catch_up()
        if self._daemon.was_idle and self._backend:
            if (await self._daemon.ask("dump_state")).fields != self._backend.state.fields:
                raise DeviceError(
                    f"{self._daemon.name} has changed its model or limits since it was identified"
                )
            self._sent_deg, self._daemon.was_idle = {}, False

    def _warn_of_fine_counts(self, backend: Backend) -> None:
        step_deg = backend.finest_step_deg
        for name, axis in self._axes.items():
            if 0.0 < degrees(axis.count_rad) < step_deg - ROUNDING_DEG:
                _log.warning(
                    "%s moves in steps of at least %g deg, so a move may never be seen to arrive. "
                    "Give the %s a counts_per_turn of %g or less.",
                    self._daemon.name,
                    step_deg,
                    name.lower(),
                    360.0 / step_deg,
                )

    def _within_travel_deg(self, name: str, angle_rad: float) -> float:
        axis = self._axes[name]
        least, most = axis.travel_rad
        # This refuses NaN too, which rotctld takes, and then drives past its limits.
        if not least - radians(ROUNDING_DEG) <= angle_rad <= most + radians(ROUNDING_DEG):
            raise DeviceError(
                f"{name.lower()} {degrees(angle_rad):g} deg is outside the travel, "
                f"{degrees(least):g} to {degrees(most):g} deg"
            )
        return axis.to_rotator_deg(min(max(angle_rad, least), most))

    def _on_a_step(self, name: str, wanted_deg: float) -> float:
        axis = self._axes[name]
        step_deg = self._backend.step_deg(axis) if self._backend else 0.0
        return on_a_step(axis, wanted_deg, step_deg, self._sent_deg.get(name))

    def _word(self, target: tuple[str, float]) -> str:
        name, angle_deg = target
        if self._backend and self._backend.rounds_down:
            angle_deg = min(angle_deg + _NUDGE_DEG, travel_deg(self._axes[name])[1])
        return f"{angle_deg:z.4f}"

    def _number(self, reply: Reply, name: str) -> float:
        try:
            return reply.number(name)
        except ValueError as error:
            raise ExchangeError(f"{self._daemon.name} sent {error}") from None
