"""Commands and their options. Each loads its machinery when called, so that --help is quick."""

import io
import sys
from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Argument, Option

from bench.errors import BenchError, InputError

app = typer.Typer(
    help="Hardware-in-the-loop testbench driver for spacecraft pointing.",
    epilog="Exit status: 0 passed, 1 a check failed or no solution exists, "
    "2 bad input (nothing moved), 3 aborted or the bench is unavailable.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,  # Loading Rich would double the time that --help takes.
    pretty_exceptions_enable=False,
)


Seed = Annotated[int, Option(min=0, max=2**63 - 1, metavar="N", help="Seeds every model's noise.")]
Port = Annotated[
    int, Option(min=0, max=65535, metavar="N", help="The console's. 0 is any free one.")
]
Run = Annotated[Path, Argument(metavar="DIR", help="A run's folder.")]


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        from drivers.compiled import tick_build

        print(f"slewbench {version('slewbench')}, tick {tick_build()}")
        raise typer.Exit


@app.callback()
def _common_options(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    from bench.cli.terminal import show_warnings

    show_warnings()


@app.command()
def run(
    procedure: Annotated[str, Argument(help="A path, or a shipped name.")],
    bench: Annotated[
        str | None, Option(metavar="PROFILE", help="Use this profile, not the procedure's own.")
    ] = None,
    backend: Annotated[
        Literal["auto", "hardware", "emulator", "model"],
        Option(help="auto takes hardware where it answers, else the emulator."),
    ] = "auto",
    clock: Annotated[
        Literal["real", "virtual"] | None,
        Option(help="Virtual unless there is hardware, which forces real."),
    ] = None,
    rate: Annotated[
        float | None, Option(metavar="HZ", help="The loop's rate, in place of the profile's.")
    ] = None,
    seed: Seed = 0,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="The run's folder. By default a new one in runs/.")
    ] = None,
    values: Annotated[
        list[str] | None, Option("--set", metavar="NAME=VALUE", help="A parameter.")
    ] = None,
    step: Annotated[
        list[str] | None, Option(metavar="NAME", help="Run only the steps named.")
    ] = None,
    operator: Annotated[str | None, Option(metavar="NAME", help="For the record.")] = None,
    serial: Annotated[
        list[str] | None, Option(metavar="UNIT=NUMBER", help="For the record.")
    ] = None,
    answer: Annotated[
        list[str] | None, Option(metavar="STEP=ANSWER", help="Answers a prompt.")
    ] = None,
    yes: Annotated[bool, Option("--yes", help="Let real hardware move without asking.")] = False,
    raw: Annotated[bool, Option("--raw", help="Record the bytes on every link.")] = False,
    console: Annotated[bool, Option("--console", help="Serve the web console.")] = False,
    port: Port = 0,
    publish: Annotated[
        str | None, Option(metavar="TOPIC", help="Publish telemetry on the profile's broker.")
    ] = None,
    priority: Annotated[
        int | None, Option(metavar="N", help="Real-time priority for the loop, 1 to 99.")
    ] = None,
    cpu: Annotated[int | None, Option(metavar="N", help="Pin the loop to this core.")] = None,
) -> None:
    """Run a procedure and record it."""
    from bench.cli.run import pairs, parameter_values, run_command
    from bench.procedure import OptionKeys, load_plan
    from bench.record import Scheduling

    if port and not console:
        raise InputError("--port: is the console's. Add --console, or leave it out.")
    plan = load_plan(procedure, bench, rate, parameters=parameter_values(values), steps=step or ())
    options = OptionKeys(
        backend=backend,
        clock=clock,
        seed=seed,
        out=out,
        operator=operator,
        serials=pairs("--serial", serial),
        answers=pairs("--answer", answer),
        yes=yes,
        raw=raw,
        emulators_apart=True,
        scheduling=Scheduling(priority, cpu),
    )
    raise typer.Exit(run_command(plan, options, port if console else None, publish))


@app.command()
def check(
    files: Annotated[list[str], Argument(metavar="FILE...", help="Paths, or shipped names.")],
    bench: Annotated[
        str | None, Option(metavar="PROFILE", help="Check procedures against this profile.")
    ] = None,
) -> None:
    """Validate profiles, procedures and campaigns. Touches no device."""
    from bench.cli.files import check_command

    raise typer.Exit(check_command(files, bench))


@app.command()
def show(
    name: Annotated[str | None, Argument(help="Leave it out to list them all.")] = None,
) -> None:
    """Print a shipped file, to start your own from."""
    from bench.cli.files import show_command

    show_command(name)


@app.command()
def export(
    run: Run,
    csv: Annotated[Path, Option(metavar="FILE", help="The table to write.")],
) -> None:
    """Write a run's ticks as a table."""
    from bench.cli.terminal import errors
    from bench.record import export_csv

    errors.print(f"Wrote {export_csv(run, csv):,} rows to {csv}")


@app.command()
def report(run: Run) -> None:
    """Rebuild report.html and junit.xml, even from a cut-off record."""
    from bench.cli.report import report_command

    report_command(run)


@app.command()
def replay(run: Run, port: Port = 0) -> None:
    """Play a run's record into the web console."""
    from bench.cli.replay import replay_command

    replay_command(run, port)


@app.command()
def compare(
    first: Run,
    second: Run,
    tolerance: Annotated[
        list[str] | None, Option(metavar="CHANNEL_UNIT=VALUE", help="By default, attitude_deg=0.5.")
    ] = None,
    out: Annotated[Path | None, Option(metavar="FILE.html", help="Overlay the two.")] = None,
) -> None:
    """Compare two runs. Exits 1 if they differ by more than the tolerances."""
    from bench.cli.compare import compare_command

    raise typer.Exit(compare_command(first, second, tolerance or [], out))


@app.command()
def campaign(
    file: Annotated[str, Argument(help="A path, or a shipped name.")],
    out: Annotated[
        Path | None, Option(metavar="DIR", help="By default campaigns/NAME. Resumes what is there.")
    ] = None,
    workers: Annotated[
        int | None, Option(min=1, max=1024, metavar="N", help="By default one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run the cases on this Dask scheduler.")
    ] = None,
    case: Annotated[
        int | None, Option(metavar="N", help="Run this case alone, with its record and report.")
    ] = None,
) -> None:
    """Run a procedure many times on models, with its values varied."""
    from bench.cli.campaign import campaign_command, case_command

    if case is not None:
        raise typer.Exit(case_command(file, case, out))
    raise typer.Exit(campaign_command(file, out, workers, scheduler))


@app.command()
def init(folder: Annotated[Path, Argument(metavar="DIR")] = Path()) -> None:
    """Write a commented profile, procedure and test to start from."""
    from bench.cli.files import init_command

    init_command(folder)


@app.command()
def guard(
    commands: Annotated[Path, Argument(metavar="COMMANDS.csv", help="Times and quaternions.")],
    out: Annotated[Path, Option(metavar="FILE.csv", help="The legal table to write.")],
    bench: Annotated[str, Option(metavar="PROFILE", help="Limits and constraints.")] = "smallsat",
    allow_gaps: Annotated[
        bool, Option("--allow-gaps", help="Brake where a command is empty or not finite.")
    ] = False,
) -> None:
    """Run the constraint monitor alone over a table of commands."""
    from bench.cli.guard import guard_command

    raise typer.Exit(guard_command(commands, bench, out, allow_gaps))


@app.command()
def plan(
    method: Annotated[
        str,
        Argument(
            help="envelope, coupled, exclusion, antenna, offsun, locate, tracking or viewing."
        ),
    ],
    file: Annotated[str, Argument(help="TOML or JSON, or a shipped example's name.")],
    as_json: Annotated[bool, Option("--json", help="Print JSON in place of tables.")] = False,
    csv: Annotated[Path | None, Option(metavar="FILE", help="Write the motion or table.")] = None,
    plot: Annotated[Path | None, Option(metavar="FILE.png", help="Draw the plan.")] = None,
) -> None:
    """Plan a slew, an antenna pass or an observation. Touches no device."""
    from bench.cli.plan import plan_command

    plan_command(method, file, as_json, csv, plot)


@app.command()
def probe(
    bench: Annotated[str, Option(metavar="PROFILE", help="Whose devices to find.")] = "smallsat",
) -> None:
    """Identify a profile's devices and show what each reads. Changes nothing."""
    from bench.cli.probe import probe_command

    raise typer.Exit(probe_command(bench))


@app.command()
def stop(
    bench: Annotated[str, Option(metavar="PROFILE", help="Whose actuators to stop.")],
) -> None:
    """Make every actuator that answers safe, whoever left it moving."""
    from bench.cli.stop import stop_command

    raise typer.Exit(stop_command(bench))


@app.command()
def decode(
    protocol: Annotated[Literal["nsp", "odrive", "vn100", "stim300", "raw"], Argument()],
    file: Annotated[Path, Argument(help="Bytes from a device, - for standard input, or a run.")],
    device: Annotated[str | None, Option(metavar="NAME", help="Whose bytes, in a run.")] = None,
) -> None:
    """Print captured bytes as one JSON object for each frame."""
    from bench.cli.decode import decode_command

    decode_command(protocol, file, device)


@app.command()
def emulate(
    bench: Annotated[str, Option(metavar="PROFILE", help="Whose devices to serve.")] = "smallsat",
    out: Annotated[
        Path, Option(metavar="FILE", help="Where to write the profile that points at them.")
    ] = Path("emulated.toml"),
    seed: Seed = 0,
) -> None:
    """Serve emulated devices, for another process to use as hardware."""
    from bench.cli.emulate import emulate_command

    emulate_command(bench, out, seed)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Users' names outdo an ASCII locale.
    try:
        app()
    except BenchError as error:
        from bench.cli.terminal import print_problems

        print_problems(error)
        sys.exit(error.exit_status)
    finally:
        if terminal := sys.modules.get("bench.cli.terminal"):
            terminal.finish_printing()
