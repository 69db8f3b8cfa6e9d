"""Asking the operator before real hardware moves."""

from bench.errors import BenchUnavailableError, InputError
from bench.procedure.options import Options
from bench.procedure.plan import RunPlan
from bench.runtime import Bench


async def confirm_motion(plan: RunPlan, bench: Bench, options: Options) -> None:
    real = [
        name
        for name, choice in bench.rig.choices.items()
        if choice.backend == "hardware" and name != "gyro"
    ]
    if not real or options.yes or not plan.profile.safety.confirm_hardware:
        return
    if not bench.desk.is_attended:
        raise InputError(
            f"Real hardware would move ({', '.join(real)}). Pass --yes to allow it unattended."
        )
    if not await bench.desk.ask(
        "", f"Real hardware will move: {', '.join(real)}. Is the bench clear?", "confirm"
    ):
        raise BenchUnavailableError("the operator did not clear the bench")
