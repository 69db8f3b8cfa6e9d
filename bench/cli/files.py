"""`slewbench check`, `slewbench show` and `slewbench init`."""

import logging
import shutil
import sys
from pathlib import Path
from typing import Final

from rich.table import Table

import profiles
from bench.campaign import load_campaign
from bench.cli.terminal import console, print_problems
from bench.errors import InputError
from bench.files import load_document, shipped_files, unwritable
from bench.procedure import load_plan
from bench.profile import DEFAULT_PROFILE, Profile, load_profile
from bench.profile.truth import plant_warnings

_log = logging.getLogger(__name__)

_KINDS: Final = ("profile", "procedure", "plan", "campaign")


def check_command(references: list[str], bench: str | None) -> int:
    status = 0
    for reference in references:
        try:
            console.print(f"{reference}: {_check(reference, bench)}")
        except InputError as error:
            print_problems(error)
            status = error.exit_status
    return status


def _check(reference: str, bench: str | None) -> str:
    document = load_document(reference, "profile", "procedure", "campaign")
    if "procedure" in document.data:
        return f"a valid campaign of {len(load_campaign(reference)):,} cases, judged by its first"
    if document.data.keys() & {"step", "steps", "bench", "check"}:
        plan = load_plan(document, bench)
        profile, verdict = plan.profile, f"a valid procedure for {plan.profile_file.name}"
    elif not document.data.keys() & (set(Profile.known_keys()) - {"format", "description"}):
        raise InputError(
            f"{document.path}: has no [spacecraft], [[step]] or procedure. "
            "Add one. Give a plan file to `slewbench plan`, "
            "and check a twin file through its profile."
        )
    elif (profile := load_profile(document)).devices:
        document.reject(profile.flight_problems())
        verdict = "a valid profile"
    else:
        verdict = "a valid profile for the monitor alone: it has no devices"
    for warning in (*profile.bus_warnings(), *plant_warnings(profile.spacecraft, profile.wheel)):
        _log.warning("%s: %s", reference, warning)
    return verdict


def show_command(name: str | None) -> None:
    if name is not None:
        sys.stdout.write(load_document(name, *_KINDS).text)
        return
    table = Table("Name", "Kind", "Description", box=None)
    for kind in _KINDS:
        for shipped, path in shipped_files(kind).items():
            table.add_row(shipped, kind, load_document(path, kind).data["description"])
    console.print(table, soft_wrap=False)


def init_command(folder: Path) -> None:
    templates = Path(profiles.__file__).parent / "templates"
    sources = {
        "bench.toml": shipped_files("profile")[DEFAULT_PROFILE],
        "procedure.toml": templates / "procedure.toml",
        "test_bench.py": templates / "test_bench.py.txt",
    }
    if taken := [folder / name for name in sources if (folder / name).exists()]:
        raise InputError(
            *(f"{path}: exists, and is kept. Choose another folder." for path in taken)
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, source in sources.items():
            shutil.copyfile(source, folder / name)
    except OSError as error:
        raise unwritable(folder, error) from None
    console.print(f"Wrote {', '.join(sources)}. In {folder.absolute()}, try:")
    console.print("  slewbench run procedure.toml\n  pytest --bench bench.toml")
