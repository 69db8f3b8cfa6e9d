"""Everything that a run leaves in its folder."""

import asyncio
import logging
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

import tomli_w

from bench.errors import InputError
from bench.procedure.disk import DiskWork
from bench.procedure.observer import RunObserver
from bench.procedure.plan import RunPlan
from bench.record import (
    OUTCOME_TOPIC,
    SKY_TOPIC,
    CheckResult,
    Event,
    Record,
    Recorder,
    RunHeader,
    RunResult,
    StepResult,
    as_json,
    claim_folder,
    write_result,
    writer,
)
from bench.record.folder import RESULT_NAME
from bench.report.pages import write_reports_of
from bench.runtime import Bench

_log = logging.getLogger(__name__)

FITTED_NAME = "fitted.toml"
_FITTED_HEAD = (
    "# Fitted by {procedure}, {started:%Y-%m-%d %H:%M} UTC, for a profile's twin_files.\n"
)
_POLL_S = 0.005
# Someone who has interrupted the run waits only this long for a disk that makes no progress.
_HURRIED_S = 5.0

_Result = TypeVar("_Result")


async def claim(out: Path | None, header: RunHeader) -> tuple[Path, BinaryIO]:
    """The run's folder, and its empty record. Raises InputError."""
    work = DiskWork(lambda _: claim_folder(out, header.procedure, header.started_utc))
    try:
        while not work.is_over(writer.STALL_S):  # noqa: ASYNC110
            await asyncio.sleep(_POLL_S)
        return work.result()
    except TimeoutError as error:
        raise InputError(f"{out or 'runs'}: cannot hold a run: {error}.") from None
    except asyncio.CancelledError:
        work.outcome.add_done_callback(lambda done: done.exception() or done.result()[1].close())
        raise


def verdict_event(time_s: float, result: RunResult) -> Event:
    message = ": ".join(filter(None, (result.verdict, result.cause)))
    return Event(time_s, "procedure", "verdict", message)


class Recording:
    def __init__(
        self,
        plan: RunPlan,
        header: RunHeader,
        bench: Bench,
        claimed: tuple[Path, BinaryIO],
        observer: RunObserver,
    ) -> None:
        self.folder, file = claimed
        self.cancellation: asyncio.CancelledError | None = None
        """One that came before or during `close`, which it hurries but never cuts short."""
        files = {"procedure.toml": plan.procedure_file.text, "profile.toml": plan.profile_file.text}
        files |= {f"twin{n}.toml": twin.text for n, twin in enumerate(plan.profile_files.twins, 1)}
        self.recorder = Recorder(file, header, bench.loop.channels, files)
        self._bench, self._header, self._observer = bench, header, observer
        self._cones: list[dict[str, Any]] | None = None
        bench.loop.row_listeners.append(self.recorder.add_row)
        bench.loop.channel_listeners.append(self.recorder.add_channels)
        bench.loop.sky_listeners.append(self._note_sky)
        bench.loop.event_listeners.append(self.recorder.add_event)

    async def until_begun(self) -> None:
        """Or until the bench is stopped."""
        while self._bench.loop.is_running and not self.recorder.begun.is_set():  # noqa: ASYNC110
            await asyncio.sleep(_POLL_S)

    async def keep_pace(self) -> None:
        while self.recorder.is_behind():  # noqa: ASYNC110
            await asyncio.sleep(_POLL_S)

    def note_outcome(self, step: StepResult, checks: list[CheckResult]) -> None:
        message = self._outcome(step, checks, None)
        self.recorder.add_message(OUTCOME_TOPIC, message)
        self._observer.outcome(message)

    async def close(self, result: RunResult) -> RunResult:
        """A run that cannot be kept counts as aborted, so observers are told only afterwards."""
        self.recorder.add_event(verdict_event(self._bench.time_s, result))
        self.recorder.add_message(OUTCOME_TOPIC, self._outcome(None, result.checks, result))
        await self._until(self.recorder.try_closing)
        if failure := self.recorder.failure:
            result = _not_kept(result, failure)
        try:
            await self._on_disk(lambda work: self._write_result(result, work))
        except OSError as error:
            cause = error.strerror or str(error)
            _log.error("The result cannot be written to %s: %s.", self.folder, cause)
            result = _not_kept(result, f"the result cannot be written: {cause}")
        try:
            await self._on_disk(
                lambda work: write_reports_of(
                    Record(self.folder, as_json(result)), work.note_progress
                ),
                slowness=3.0,
            )
        except (InputError, OSError) as error:
            _log.error("The reports were not written; `slewbench report` can try again: %s", error)
        return result

    def announce(self, result: RunResult) -> None:
        self._observer.outcome(self._outcome(None, result.checks, result))
        self._observer.finished(result, self.folder)

    def _outcome(
        self, step: StepResult | None, checks: list[CheckResult], result: RunResult | None
    ) -> Any:
        return as_json(
            {"t_s": self._bench.time_s, "step": step, "checks": checks, "result": result}
        )

    async def _on_disk(
        self, write: Callable[[DiskWork[_Result]], _Result], slowness: float = 1.0
    ) -> _Result:
        work = DiskWork(write)
        await self._until(work.is_over, slowness)
        return work.result()

    async def _until(self, is_over: Callable[[float], bool], slowness: float = 1.0) -> None:
        """`is_over` takes the time for which the disk may make no progress."""
        while not is_over(_HURRIED_S if self.cancellation else slowness * writer.STALL_S):
            try:
                await asyncio.sleep(_POLL_S)
            except asyncio.CancelledError as error:
                self.cancellation = self.cancellation or error

    def _write_result(self, result: RunResult, work: DiskWork[None]) -> None:
        try:
            self._write_fitted()
        except OSError as error:
            cause = f"the result cannot be written: {error.strerror or error}"
            write_result(self.folder, _not_kept(result, cause))
            raise
        write_result(self.folder, result)
        if work.is_abandoned:  # The run has been called aborted meanwhile.
            (self.folder / RESULT_NAME).unlink()
            cause = "the result cannot be written: the disk has stalled"
            write_result(self.folder, _not_kept(result, cause))

    def _write_fitted(self) -> None:
        if fitted := self._bench.fitted:
            tables = {"format": 1} | {device: {"model": keys} for device, keys in fitted.items()}
            head = _FITTED_HEAD.format(
                procedure=ascii(self._header.procedure), started=self._header.started_utc
            )
            with (self.folder / FITTED_NAME).open("x", encoding="utf-8") as file:
                file.write(head + tomli_w.dumps(tables))

    def _note_sky(self) -> None:
        bench = self._bench
        cones = [
            {
                "name": cone.name,
                "body": list(bench.profile.body_vectors[cone.body]),
                "celestial": list(bench.direction_of(cone.celestial)),
                **{
                    key: getattr(cone, key)
                    for key in ("half_angle_rad", "margin_rad", "keep_in", "max_time_s", "type")
                },
            }
            for cone in bench.constraints
        ]
        if cones != self._cones:
            self._cones, message = cones, {"t_s": bench.time_s, "cones": cones}
            self.recorder.add_message(SKY_TOPIC, message)
            self._observer.sky(message)


def _not_kept(result: RunResult, failure: str) -> RunResult:
    cause = result.cause if result.verdict == "aborted" else failure
    first = result.record_failure or failure
    return replace(result, verdict="aborted", cause=cause, record_failure=first)
