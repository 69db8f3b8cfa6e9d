"""Asking the operator before anything moves."""

from math import degrees

from bench.errors import BenchUnavailableError, InputError
from bench.procedure.options import Options
from bench.procedure.plan import RunPlan
from bench.procedure.steps.moves import ActuatorMove, GimbalSweep, Move, WheelMove, everything
from bench.record import UNITS
from bench.runtime import Bench
from drivers import DeviceError

OUTSIDE_TRAVEL = "outside travel"
"""The name of the question about a gimbal that is found outside its travel."""


async def confirm_motion(plan: RunPlan, bench: Bench, options: Options) -> None:
    """Raises InputError or BenchUnavailableError if the run may not start."""
    if bench.rig.gimbal:
        await _confirm_position(bench)
    choices = bench.rig.choices
    real = [name for name in choices if choices[name].backend == "hardware" and name != "gyro"]
    if not real:
        return
    profile = plan.profile
    # With no steps of its own, a program will supply them as it goes.
    moves = [move for p in plan.steps for move in p.step.moves(profile)]
    moves = moves if plan.procedure.step else everything(profile)
    names: dict[str, list[str]] = {}
    for name in real:
        names.setdefault(_describe(name, moves, bench), []).append(name)
    listed = "; ".join(f"{', '.join(names[text])}: {text}" for text in names)
    if options.yes or not profile.safety.confirm_hardware:
        bench.loop.report("bench", "will-move", f"real hardware will move. {listed}")
    elif not bench.desk.is_attended:
        raise InputError(f"Real hardware would move ({listed}). Pass --yes to allow it unattended.")
    elif not await bench.desk.ask(
        "", f"Real hardware will move. {listed}. Is the bench clear?", "confirm"
    ):
        raise BenchUnavailableError("the operator did not clear the bench")


async def _confirm_position(bench: Bench) -> None:
    """Its zero may be wrong, so `--yes` does not answer this."""
    try:
        await bench.gimbal.read_first()
    except DeviceError as error:
        raise BenchUnavailableError(f"gimbal: {error}") from error
    if not (outside := " and ".join(bench.gimbal.outside_travel())):
        return
    if not bench.desk.can_ask(OUTSIDE_TRAVEL):
        raise BenchUnavailableError(
            f"gimbal: {outside}. Check its zero and its limits. To let its first move bring it "
            f'back inside, pass --answer "{OUTSIDE_TRAVEL}=yes".'
        )
    question = f"The gimbal: {outside}. Is its zero right, and may its first move bring it inside?"
    if not await bench.desk.ask(OUTSIDE_TRAVEL, question, "confirm"):
        raise BenchUnavailableError(f"gimbal: {outside}, and the operator did not confirm it")


def _describe(name: str, moves: list[Move], bench: Bench) -> str:
    speeds = [
        m.speed_rad_s for m in moves if isinstance(m, WheelMove) and name == f"wheel{m.number}"
    ]
    sweeps = [move for move in moves if isinstance(move, GimbalSweep) and name == "gimbal"]
    if speeds:
        top = max(speeds)
        return f"up to {top:.4g} rad/s ({top / UNITS['rad_s']['rpm']:.0f} rpm)"
    if sweeps:
        return _describe_sweeps(sweeps, bench)
    return "within its limits" if ActuatorMove(name) in moves else "switched on, but not moved"


def _describe_sweeps(sweeps: list[GimbalSweep], bench: Bench) -> str:
    entry, reading, parts = bench.gimbal.entry, bench.gimbal.reading, []
    for name, axis, found_rad in (
        ("azimuth", entry.azimuth, reading.azimuth_rad),
        ("elevation", entry.elevation, reading.elevation_rad),
    ):
        found = degrees(found_rad)
        ends = [found, *(end for sweep in sweeps for end in getattr(sweep, f"{name}_deg") or ())]
        reach = max(getattr(sweep, f"{name}_reach_deg") for sweep in sweeps)
        low = min(max(min(ends) - reach, axis.min_deg), found)
        high = max(min(max(ends) + reach, axis.max_deg), found)
        parts.append(f"{name} now {found:z.1f}, within {low:z.1f} to {high:z.1f} deg")
    return f"{', '.join(parts)}, at up to {max(sweep.rate_deg_s for sweep in sweeps):g} deg/s"
