"""Everything that a run leaves in its folder."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

import tomli_w

from bench.errors import InputError
from bench.procedure.observer import RunObserver
from bench.procedure.plan import RunPlan
from bench.record import (
    OUTCOME_TOPIC,
    SKY_TOPIC,
    CheckResult,
    Recorder,
    RunHeader,
    RunResult,
    StepResult,
    as_json,
    claim_folder,
    write_result,
)
from bench.report import write_reports
from bench.runtime import Bench

_log = logging.getLogger(__name__)

FITTED_NAME = "fitted.toml"
_FITTED_HEAD = (
    "# Fitted by {procedure}, {started:%Y-%m-%d %H:%M} UTC, for a profile's twin_files.\n"
)


class Recording:
    def __init__(
        self,
        plan: RunPlan,
        header: RunHeader,
        bench: Bench,
        out: Path | None,
        observer: RunObserver,
    ) -> None:
        self.folder, file = claim_folder(out, header.procedure, header.started_utc)
        files = {"procedure.toml": plan.procedure_file.text, "profile.toml": plan.profile_file.text}
        files |= {f"twin{n}.toml": twin.text for n, twin in enumerate(plan.profile_files.twins, 1)}
        self.recorder = Recorder(file, header, bench.loop.channels, files)
        self._bench, self._header, self._observer = bench, header, observer
        self._cones: list[dict[str, Any]] | None = None
        bench.loop.row_listeners.append(self.recorder.add_row)
        bench.loop.channel_listeners.append(self.recorder.add_channels)
        bench.loop.sky_listeners.append(self._note_sky)
        bench.loop.event_listeners.append(self.recorder.add_event)

    def note_outcome(
        self, step: StepResult | None, checks: list[CheckResult], result: RunResult | None = None
    ) -> None:
        message = as_json(
            {"t_s": self._bench.time_s, "step": step, "checks": checks, "result": result}
        )
        self.recorder.add_message(OUTCOME_TOPIC, message)
        self._observer.outcome(message)

    def close(self, result: RunResult) -> RunResult:
        """A run that cannot be kept counts as aborted."""
        failure = self.recorder.close()
        if failure and result.verdict != "aborted":
            result = replace(result, verdict="aborted", cause=failure)
        try:
            write_result(self.folder, result)
            self._write_fitted()
        except OSError as error:
            _log.error("The result cannot be written to %s: %s.", self.folder, error.strerror)
            result = replace(result, verdict="aborted", cause=result.cause or str(error))
        try:
            write_reports(self.folder)
        except (InputError, OSError) as error:
            _log.error("The reports were not written; `slewbench report` can try again: %s", error)
        return result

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
