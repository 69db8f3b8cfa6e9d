"""`slewbench stop`."""

from rich.text import Text

from bench.cli.signals import run_until_signalled
from bench.cli.terminal import console, errors, later
from bench.profile import load_profile
from bench.runtime.connecting.stop import Stopped, stop_actuators
from bench.runtime.safety.safe_stop import uninterrupted

_ALARM = "bold white on red"
_LOCKED = (
    "A device that another slewbench holds was left to it. Stop that process with Ctrl-C or "
    "`kill`, which makes its devices safe. If it does not end, use `kill -9` and run this again."
)


def stop_command(bench: str) -> int:
    profile, outcomes = load_profile(bench), dict[str, Stopped]()

    def tell(name: str, stopped: Stopped) -> None:
        outcomes[name] = stopped
        later(console.print, _line(name, stopped))

    async def stop() -> None:
        await uninterrupted(stop_actuators(profile, tell))

    run_until_signalled(stop())
    addressed = [n for n in profile.devices if n in outcomes and outcomes[n].status != "no address"]
    if not addressed:
        message = "No actuator in this profile has an address, so nothing was stopped."
        later(errors.print, message, style="bold red")
        return 3
    if unsafe := [name for name in addressed if outcomes[name].status != "confirmed"]:
        later(
            errors.print, f"NOT CONFIRMED SAFE: {', '.join(unsafe)}. Cut the power.", style=_ALARM
        )
        if any(" is in use by " in outcomes[name].detail for name in unsafe):
            later(errors.print, _LOCKED)
        return 3
    later(console.print, "Every actuator that has an address is confirmed safe.", style="green")
    return 0


def _line(name: str, stopped: Stopped) -> Text:
    match stopped.status:
        case "confirmed":
            return Text(f"{name} is {stopped.detail}")
        case "no address":
            return Text(f"{name} has no address in the profile", "dim")
        case "absent":
            return Text(f"{name} is absent: {stopped.detail}", "bold red")
        case "unconfirmed":
            return Text(f"{name} is not confirmed: {stopped.detail}", "bold red")
