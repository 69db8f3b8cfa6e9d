"""What the operator sees of a run: the backends, live progress, and the checks."""

from collections import Counter
from math import degrees, isnan
from pathlib import Path
from typing import Self

from rich.console import RenderableType
from rich.live import Live
from rich.table import Table
from rich.text import Text

from bench.cli.terminal import console, errors, finish_printing, later, new_table
from bench.procedure import RunObserver, RunPlan
from bench.record import CheckResult, Event, LoopSummary, RunHeader, RunResult, as_json
from bench.report import timing_rows
from bench.runtime import Bench

_BACKEND_STYLES = {"hardware": "bold magenta", "emulator": "cyan", "model": "blue"}
_VERDICT_STYLES = {"pass": "bold green", "fail": "bold red", "aborted": "bold red"}
_EVENT_STYLES = {
    "step": "bold",
    "prompt": "bold reverse",
    "failed": "red",
    "violation": "red",
    "drop": "yellow",
    "glitch": "yellow",
    "tracker-lost": "yellow",
    "fault": "magenta",
    "wheel-lost": "bold red",
    "traceback": "red",
    "partly-safe": "bold red",
}
_SHOWN_IN_SUMMARY = ("verdict", "unsafe")


class RunDisplay(RunObserver):
    def __init__(self, plan: RunPlan) -> None:
        self.result: RunResult | None = None
        self._plan = plan
        self._steps_begun = 0
        self._bench: Bench | None = None
        self._live = Live(console=console, transient=True, get_renderable=self._progress)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        later(self._live.stop)
        finish_printing()

    def assembled(self, header: RunHeader, bench: Bench) -> None:
        self._print(
            Text.assemble(
                (header.procedure, "bold"),
                f" on {header.profile}: {header.clock} clock, "
                f"{self._plan.profile.loop.rate_hz:g} Hz, seed {header.seed}",
            )
        )
        if (build := header.versions["tick"]) != "compiled":
            self._print(Text(f"The tick is {build}, so it is slower.", "yellow"))
        self._print(_device_table(header))
        self._bench = bench

    def event(self, event: Event) -> None:
        text = event.message
        if console.is_terminal and event.kind in ("step", "prompt"):
            # The progress line would wipe out what is being typed.
            later(self._live.stop if event.kind == "prompt" else self._live.start)
        if event.kind == "prompt" and self._bench and (prompt := self._bench.desk.prompt):
            hint = {"confirm": "yes or no", "number": prompt.unit or "a number", "text": "one line"}
            text = f"  {text} ({hint[prompt.kind]})"
        elif event.kind == "step":
            self._steps_begun += 1
            text = f"step {self._steps_begun}/{len(self._plan.steps)}: {text}"
        elif event.source in ("monitor", "watch"):
            text = f"  {event.source}: {text}"
        elif event.kind not in ("safe", "partly-safe"):
            text = f"  {text}"
        if event.kind not in _SHOWN_IN_SUMMARY:
            style = _EVENT_STYLES.get(event.kind, "")
            self._print(Text.assemble((f"{event.t_s:9.2f} s  ", "dim"), (text, style)))

    def finished(self, result: RunResult, folder: Path) -> None:
        self.result = result
        later(self._live.stop)
        if result.checks:
            self._print(_check_table(result.checks))
        if result.clock == "real" and result.loop.ticks:
            self._print(_timing_table(result.loop))
        for name, reason in result.not_confirmed_safe.items():
            is_real = result.devices[name].backend == "hardware"
            advice = "Cut its power." if is_real else "It is simulated."
            alarm = f"{name} IS NOT CONFIRMED SAFE ({reason}). {advice}"
            later(errors.print, alarm, style="bold white on red")
        self._print(_summary(result, folder))

    def _print(self, renderable: RenderableType) -> None:
        later(console.print, renderable, soft_wrap=isinstance(renderable, Text))

    def _progress(self) -> Text:
        if self._bench is None or not (row := self._bench.loop.last_row):
            return Text("starting the devices", style="dim")
        # The columns grow a tick before the rows do.
        tick = dict(zip(self._bench.loop.columns, row, strict=False))
        parts = [f"{tick['t_s']:9.2f} s", str(tick["mode"])]
        margins = [float(value) for column, value in tick.items() if column.startswith("margin_")]
        nearest = min((margin for margin in margins if not isnan(margin)), default=float("nan"))
        for label, angle in (("error", float(tick["pointing_error_rad"])), ("margin", nearest)):
            if not isnan(angle):
                parts.append(f"{label} {degrees(angle):.2f} deg")
        wheels = range(1, len(self._plan.profile.wheel) + 1)
        speeds = " ".join(format(tick[f"wheel{n}_rad_s"], "+.0f") for n in wheels)
        if speeds:
            parts.append(f"wheels {speeds} rad/s")
        return Text("  ".join(parts), style="cyan", no_wrap=True)


def _device_table(header: RunHeader) -> Table:
    table = new_table("Device", "Backend", "Driver", "Link", "Why")
    for name, choice in header.devices.items():
        table.add_row(
            name,
            Text(choice.backend, _BACKEND_STYLES[choice.backend]),
            choice.driver,
            choice.transport,
            choice.reason,
        )
    return table


def _check_table(checks: list[CheckResult]) -> Table:
    table = new_table("Check", "Value", "Limits", "Result")
    uses = Counter(check.name for check in checks)
    for check in checks:
        step = check.step if uses[check.name] > 1 else None
        table.add_row(
            ": ".join(filter(None, (check.requirement, step, check.name))),
            check.spelt_value,
            check.spelt_limits,
            Text("pass", "green") if check.passed else Text("FAIL", "bold red"),
        )
    return table


def _timing_table(loop: LoopSummary) -> Table:
    table = new_table("Timing, ms", "Median", "99%", "Longest")
    for name, seen in timing_rows(as_json(loop)):
        table.add_row(name, *seen)
    return table


def _summary(result: RunResult, folder: Path) -> Text:
    loop = result.loop
    lost = result.record_failure
    lines = [
        *([f"Also, {lost}"] if lost and lost != result.cause else []),
        f"At the end: {result.final_state}",
        f"{result.simulated_s:.1f} s flown in {result.wall_s:.1f} s: "
        f"{loop.ticks:,} ticks, {loop.missed:,} missed",
        *(f"{name}: {n} failed exchanges" for name, n in loop.failed_exchanges.items() if n),
        f"Recorded in {folder}",
    ]
    verdict = (result.verdict.upper(), _VERDICT_STYLES[result.verdict])
    return Text.assemble(
        verdict, f": {result.cause}" if result.cause else "", "\n", "\n".join(lines)
    )
