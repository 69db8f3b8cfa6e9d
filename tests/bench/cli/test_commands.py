import json

import pytest

from bench.files import shipped_files


def test_run_shows_backends_steps_and_checks_and_makes_a_new_folder_each_time(slewbench, tmp_path):
    for _ in range(2):
        status, output, _ = slewbench("run", "checkout", "--backend", "model", "--rate", 50)
    assert status == 0
    for expected in (
        "wheel4",
        "model",
        "nod the gimbal",
        "gyro agrees",
        "PASS",
        "Recorded in runs/",
    ):
        assert expected in output
    first, second = sorted(tmp_path.glob("runs/*/result.json"))
    result = json.loads(first.read_text())
    assert result["loop"]["rate_hz"] == 50
    assert result["loop"]["ticks"] == round(result["simulated_s"] * 50) + 1
    assert {"missed", "lateness_p99_us"} <= result["loop"].keys()
    assert result["devices"]["gyro"]["transport"] == "none"
    assert {path.name for path in first.parent.iterdir()} == {
        "result.json",
        "run.mcap",
        "report.html",
        "junit.xml",
    }
    assert slewbench("report", first.parent)[0] == 0
    assert slewbench("compare", first.parent, second.parent, "--tolerance", "wheel1_rpm=0")[0] == 0
    assert slewbench("export", first.parent, "--csv", "ticks.csv")[0] == 0
    assert len((tmp_path / "ticks.csv").read_text().splitlines()) == result["loop"]["ticks"] + 1


def test_a_failed_check_exits_1_and_names_stay_text(slewbench, procedure):
    check = {"name": "[bold]late[/oops]", "channel": "t", "max_s": 0.1}
    path = procedure({"do": "hold", "duration_s": 0.5}, check=[check])
    status, output, _ = slewbench("run", path, "--backend", "model")
    assert status == 1
    assert "[bold]late[/oops]" in output


def test_a_repeated_steps_checks_are_told_apart(slewbench, procedure):
    check = {"name": "on time", "channel": "t", "max_s": 9}
    path = procedure({"do": "hold", "duration_s": 0.1, "repeat": 2, "check": [check]})
    assert "step 1 (2/2): on time" in slewbench("run", path, "--backend", "model")[1]


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["checkout", "--backend", "hardware"], 3, "gyro: no address"),
        (["checkout", "--port", "8000"], 2, "Add --console"),
        (["checkout", "--rate", "nan"], 2, "--rate"),
        (["checkout", "--backend", "imaginary"], 2, "--backend"),
        (["checkout", "--bench", "nowhere.toml"], 2, "nowhere.toml: no such file"),
    ],
)
def test_a_run_that_cannot_start_leaves_nothing(slewbench, tmp_path, arguments, status, message):
    ending, _, errors = slewbench("run", *arguments)
    assert (ending, list(tmp_path.iterdir())) == (status, [])
    assert message in errors


def test_check_goes_through_every_file(slewbench, edited):
    assert slewbench("check", *shipped_files("profile", "procedure"))[0] == 0
    bad = edited("checkout", ('wheel = "each"', "wheel = 9"))
    status, output, errors = slewbench("check", bad, "smallsat")
    assert (status, output) == (2, "smallsat: a valid profile\n")
    assert f"{bad}: step[2].wheel" in errors


def test_show_lists_the_shipped_files_and_prints_one_as_it_is(slewbench):
    shipped, listing = shipped_files("profile", "procedure", "plan"), slewbench("show")[1]
    assert all(name in listing for name in shipped)
    assert slewbench("show", "smallsat")[1] == shipped["smallsat"].read_text()


def test_emulate_does_not_overwrite_a_users_profile(slewbench, edited):
    mine = edited("smallsat")
    before = mine.read_text()
    assert slewbench("emulate", "--bench", mine, "--out", mine)[0] == 2
    assert mine.read_text() == before


def test_probe_says_what_is_absent(slewbench):
    status, output, _ = slewbench("probe")
    assert (status, output.count("absent")) == (3, 6)


def test_check_warns_of_a_bus_that_cannot_carry_its_wheels(slewbench, smallsat, toml_file):
    for number, wheel in enumerate(smallsat["wheel"]):
        wheel["driver"] = {"serial_port": "socket://127.0.0.1:9", "address": 0x20 + number}
    assert slewbench("check", "smallsat")[2] == ""
    smallsat["wheel_defaults"]["rate_hz"] = 100
    status, _, errors = slewbench("check", toml_file("crowded", smallsat))
    assert status == 0
    assert "cannot carry wheel1 and wheel2 and wheel3 and wheel4" in errors


def test_decode_prints_a_line_for_each_frame(slewbench, tmp_path):
    ping, speed = "c0 20 11 80 49 32 c0", "c0 11 20 a7 15 00 00 c8 42 b3 ae c0"
    (tmp_path / "bytes").write_bytes(bytes.fromhex(f"{ping} 00 ff {speed}"))
    status, output, _ = slewbench("decode", "nsp", "bytes")
    frames = [json.loads(line) for line in output.splitlines()]
    assert (status, len(frames)) == (0, 2)
    assert 100 in frames[1].values()
    assert slewbench("decode", "nsp", "bytes", "--device", "wheel1")[0] == 2
    for protocol in ("odrive", "vn100", "stim300"):
        status, _, errors = slewbench("decode", protocol, "bytes")
        assert (status, f"no {protocol} frame" in errors) == (2, True)
