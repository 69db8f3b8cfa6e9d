"""The manual's examples are run or checked, and its links lead somewhere.

Examples run on models or emulators. One that names a host or a port is only checked, never opened.
"""

import ast
import json
import pkgutil
import re
import shlex
import tomllib
from importlib import import_module
from importlib.util import find_spec
from math import radians, sin
from pathlib import Path

import pytest
from typer.main import get_command
from typer.testing import CliRunner

from bench.api import open_bench
from bench.campaign import load_campaign
from bench.cli.app import app
from bench.cli.terminal import finish_printing
from bench.devices.registry import driver_types
from bench.errors import InputError
from bench.procedure import load_plan, run_plan
from bench.profile import load_profile
from bench.record import Record
from tests import profile_reference

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
COMMANDS = get_command(app).commands
# A quarter of the profile's, which keeps the longer examples quick.
RATE_HZ = 25


def read(page):
    return (DOCS / page).read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", read(page), re.DOTALL)


def prose(page):
    return re.sub(r"```.*?```", "", read(page), flags=re.DOTALL)


def command_lines(page):
    """The words after each `slewbench`, and whether that is a whole line or only a mention."""
    text = re.sub(r"\n +\[--", " [--", read(page))
    whole = re.findall(r"^(?: {4}|.*(?:run: |bin/))slewbench (.*)", text, re.MULTILINE)
    whole += re.findall(r"^slewbench (.*)", "".join(blocks(page, "sh")), re.MULTILINE)
    mentions = re.findall(r"`slewbench\s([^`@]*)`", text)
    for lines, is_whole in (whole, True), (mentions, False):
        for line in lines:
            yield shlex.split(re.split(r" [>|&]", line)[0], comments=True), is_whole


def each_page(having=lambda page: True):
    pages = [page for page in PAGES if having(page)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: str(page.relative_to(ROOT)))


def links(page):
    return re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose(page))


def slewbench(*words):
    result = CliRunner().invoke(app, words, catch_exceptions=False)
    finish_printing()
    return result


def follow(page, *more_for_run):
    """Give the page's command lines in turn, but for `probe`, and return what each printed."""
    printed = []
    for words, is_whole in command_lines(page):
        if is_whole and words[0] != "probe":
            result = slewbench(*words, *(more_for_run if words[0] == "run" else ()))
            assert result.exit_code == 0, result.output
            printed.append(result.stdout)
    return printed


def write(text):
    Path("example.toml").write_text(text)
    return Path("example.toml")


@pytest.fixture
def mybench():
    path = Path("mybench.toml")
    path.write_text(slewbench("show", "smallsat").stdout)
    return path


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@each_page(having=links)
def test_links_and_their_anchors_exist(page):
    for target, anchor in links(page):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", prose(path), re.MULTILINE)
            assert anchor in map(profile_reference.anchor, headings), f"{target}#{anchor}"


def test_the_modules_and_files_named_exist():
    text = "\n".join(map(prose, PAGES))
    for name in re.findall(r"(?:`|-m )((?:bench|drivers|sim_fallback|tests)\.[\w.]+)", text):
        if name.startswith("tests."):  # A benchmark may import what only its own extra installs.
            assert find_spec(name), name
        elif not name.endswith(".toml"):
            pkgutil.resolve_name(name)
    paths = re.findall(r"[` ]((?:bench|drivers|sim_fallback|tests|\.ci|\.build)/[\w./-]+)`", text)
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_every_page_is_in_an_index():
    indexes = [ROOT / "README.md", DOCS / "devices" / "README.md"]
    listed = {(page.parent / target).resolve() for page in indexes for target, _ in links(page)}
    assert {page.resolve() for page in PAGES[1:]} <= listed


def test_every_command_and_every_flag_of_run_is_described():
    flags = [flag for option in COMMANDS["run"].params for flag in option.opts if flag[0] == "-"]
    wanted = [f"`{name}`" for name in COMMANDS] + flags
    assert [word for word in wanted if word not in read("bench.md")] == []


def test_the_profile_reference_is_current():
    is_current = read(profile_reference.PAGE) == profile_reference.render()
    assert is_current, f"docs/profile-keys.md is stale. Run: {profile_reference.COMMAND}"


@each_page(having=lambda page: any(command_lines(page)))
def test_command_lines_parse(page):
    for (name, *words), is_whole in command_lines(page):
        if name in ("--help", "--version"):
            assert slewbench(name).exit_code == 0
            continue
        command, line = COMMANDS[name], " ".join(words)
        flags = {flag for option in command.params for flag in option.opts}
        assert set(re.findall(r"--[a-z-]+", line)) <= flags | {"--help"}, line
        if is_whole and "[" not in line:
            given = command.make_context(name, words).params
            for key in ("procedure", "bench"):
                if re.fullmatch(r"[a-z0-9-]+", given.get(key) or ""):
                    assert slewbench("show", given[key]).exit_code == 0


def test_the_first_run_goes_as_told():
    (script,) = blocks("first-run.md", "sh")
    lines = [shlex.split(line)[1:] for line in script.splitlines()]
    for words in lines:
        result = slewbench(*words)
        assert result.exit_code == 0, result.output
    ticks = json.loads(Path("runs/first/result.json").read_text())["loop"]["ticks"]
    assert len(Path("ticks.csv").read_text().splitlines()) == 1 + ticks

    text = Path("procedure.toml").read_text()
    with pytest.raises(InputError, match="Did you mean max_arcsec"):
        load_plan(write(text.replace("max_arcsec = 30", "max_arcsek = 30")))


def test_the_first_run_prints_what_is_shown():
    (shown,) = blocks("first-run.md", "text")
    printed = slewbench("run", "sun-avoidance", "--backend", "model").stdout
    # The times shown are the emulators', which models need not match.
    pattern = r"^ *[\d.]+ s {2,}(.*?) *$"
    assert re.findall(pattern, printed, re.MULTILINE) == re.findall(pattern, shown, re.MULTILINE)


def test_connecting_goes_as_told_with_every_device_emulated(mybench):
    *_, decoded, _, compared = follow("connecting.md", "--rate", str(RATE_HZ))
    speeds = [json.loads(line).get("speed_rad_s", 0) for line in decoded.splitlines()]
    assert max(speeds) == pytest.approx(3, abs=0.2)
    assert "WITHIN TOLERANCE" in compared
    assert Path("both.html").exists()


def test_an_accepted_wheel_becomes_a_twin(mybench):
    nominal, friction = mybench.read_text(), "coulomb_friction_nm = 0.00"
    mybench.write_text(nominal.replace(f"{friction}2", f"{friction}3"))
    follow("acceptance.md", "--backend", "model", "--rate", str(RATE_HZ))
    twin = load_profile(write(blocks("acceptance.md", "toml")[0] + nominal))
    frictions = [wheel.model.coulomb_friction_nm for wheel in twin.wheel]
    assert frictions == pytest.approx([0.002, 0.003, 0.002, 0.002], rel=0.05)


@pytest.mark.parametrize("page", ["testing.md", "faults.md"])
def test_the_python_examples_run(page):
    exec(blocks(page, "python")[-1], {})
    assert list(Path().glob("runs/*/result.json"))


def test_the_monitors_example_steers_round_the_sun(capsys):
    exec(blocks("monitor.md", "python")[0], {})
    assert "avoiding camera-sun" in capsys.readouterr().out


def test_the_guidance_example_bends_round_the_sun(capsys):
    exec(blocks("guidance.md", "python")[0], {})
    assert "versine" in capsys.readouterr().out


@pytest.mark.parametrize("number", [0, 1])
async def test_the_pytest_examples_pass(number):
    exec(blocks("testing.md", "python")[number], names := {})
    (test,) = (value for name, value in names.items() if name.startswith("test_"))
    marked = {
        key: to for mark in getattr(test, "pytestmark", []) for key, to in mark.kwargs.items()
    }
    async with open_bench(backend="model", rate_hz=RATE_HZ, **marked) as bench:
        await test(bench)
    assert bench.result.verdict == "pass"


async def test_the_added_guidance_method_flies_untouched_by_the_monitor():
    exec(blocks("architecture.md", "python")[0], names := {"__name__": __name__})
    async with open_bench(backend="model", rate_hz=RATE_HZ) as bench:
        bench.require("is legal and consistent", "detour", max_arcsec=0.01)
        await bench.run(names["CycloidStep"](axis=(0, 0, 1), angle_deg=-20, turn_s=15))
        assert bench.value("qz") == pytest.approx(sin(radians(-10)), abs=1e-3)
    assert bench.result.verdict == "pass"


@each_page(having=lambda page: "\nfrom " in "\n".join(["", *blocks(page, "python")]))
def test_python_examples_import_what_exists(page):
    """The console's names a broker, so it gets only this. test_plugins.py runs the driver's."""
    for node in ast.walk(ast.parse("\n".join(blocks(page, "python")))):
        if isinstance(node, ast.ImportFrom):
            module = import_module(node.module)
            assert [name.name for name in node.names if not hasattr(module, name.name)] == []


async def test_the_example_procedure_passes():
    plan = load_plan(write("\n".join(blocks("procedures.md", "toml"))), None, RATE_HZ)
    assert (await run_plan(plan, backend="model", recorded=False)).verdict == "pass"


def test_the_example_faults_strike_and_abort_as_expected():
    procedure = write("\n".join(blocks("faults.md", "toml")))
    result = slewbench("run", str(procedure), "--rate", str(RATE_HZ), "--out", "run")
    assert result.exit_code == 0, result.output
    struck = [event.message for event in Record(Path("run")).events() if event.kind == "fault"]
    assert struck == ["injected into wheel2: drop", "injected into wheel2: unplug"]


def test_the_readme_counts_the_fault_table():
    outcomes = re.findall(r"(?<=[ /])[RSN](?= \||/)", read("faults.md"))
    assert f"each of {len(outcomes)} pairings" in read(ROOT / "README.md")


def test_the_example_campaigns_have_their_cases():
    assert len(load_campaign(write(blocks("campaigns.md", "toml")[0]))) == 24
    assert len(load_campaign("sun-dispersions")) == 24


def test_the_example_vectors_make_a_profile():
    limits = "[spacecraft]\nmax_rate_deg_s = 1\nmax_accel_deg_s2 = 1\n"
    profile = load_profile(write(limits + blocks("profiles.md", "toml")[0]))
    assert list(profile.build_inertial_vectors()) == ["pole", "sun", "moon"]


def test_the_guards_example_profile_is_enough():
    profile = write(blocks("guard.md", "toml")[0])
    Path("in.csv").write_text("t_s,qx,qy,qz,qw\n" + "".join(f"{t},0,0,0,1\n" for t in range(5)))
    assert slewbench("guard", "in.csv", "--bench", str(profile), "--out", "out.csv").exit_code == 0
    assert len(Path("out.csv").read_text().splitlines()) == 6


def test_the_example_plan_solves():
    assert "`slewbench plan coupled coupled`" in read("guidance.md")
    plan = json.loads(slewbench("plan", "coupled", "coupled", "--json").stdout)
    assert f"{plan['nominal_time_s'] / plan['axis_by_axis_time_s']:.3f}" in read("guidance.md")


@each_page(having=lambda page: page.parent.name == "devices" and blocks(page, "toml"))
def test_driver_tables_are_valid(page):
    for block in blocks(page, "toml"):
        for kind, table in tomllib.loads(block).items():
            settings = driver_types(kind)[table["driver"]["type"]].load()
            assert settings.model_validate(table["driver"]).model_fields_set >= (
                table["driver"].keys() - {"both"}
            )


async def test_the_example_truth_is_flown(mybench):
    mybench.write_text(mybench.read_text() + blocks("simulation.md", "toml")[0])
    plan = load_plan(write('[[step]]\nname = "a"\ndo = "hold"\nduration_s = 1'), mybench, RATE_HZ)
    result = await run_plan(plan, backend="model", out="run")
    assert result.verdict == "pass"
    assert {"tracker-lost", "note"} <= {event.kind for event in Record(Path("run")).events()}
