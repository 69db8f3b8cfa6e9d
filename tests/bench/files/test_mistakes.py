"""On the command line, each mistake gives its file, its key or line and a remedy, and exits 2."""

import gzip
import re

import pytest

from tests.bench.files.samples import SAMPLES, TLE, changed

PROFILE_MISTAKES = [
    ("max_rate_deg_s = [6", "max_rat_deg_s = [6", "spacecraft.max_rat_deg_s", "max_rate_deg_s?"),
    ("max_accel_deg_s2 = [1, 1, 1]", "", "spacecraft.max_accel_deg_s2", "Add it"),
    ("[6, 6, 6]", "[6, nan, 6]", "spacecraft.max_rate_deg_s", "3 finite numbers"),
    ("[6, 6, 6]", "[6, 0, 6]", "spacecraft.max_rate_deg_s", "above 0"),
    ("[[6.0, 0.2", "[[60.0, 0.2", "spacecraft.inertia_kg_m2", "sum of the other two"),
    ("[[6.0, 0.2", "[[6.0, 0.3", "spacecraft.inertia_kg_m2", "symmetric"),
    ("inertia_kg_m2 = 0.021", "inertia_kg_m2 = 21", "spacecraft.inertia_kg_m2", "wheels locked"),
    ("camera = [1, 0, 0]", "camera = [0, 0, 0]", "body_vectors.camera", "zero vector"),
    (", elevation_deg = 5", "", "inertial_vectors.sun", "azimuth_deg and elevation_deg"),
    ('celestial = "sun"', 'celestial = "sunn"', "constraint[1].celestial", "Did you mean sun?"),
    ("deg = 30", 'deg = "wide"', "constraint[1].half_angle_deg", "give a number"),
    ("deg = 30", "deg = nan", "constraint[1].half_angle_deg", "give a finite number"),
    ("deg = 30", "deg = -inf", "constraint[1].half_angle_deg", "give a finite number"),
    ("deg = 30", "deg = 1,234", "constraint[1].half_angle_deg", "could be 1.234 or 1234"),
    ("half_angle_deg", "half_angle", "constraint[1].half_angle", "ends in its unit"),
    ("margin_deg", "Type = 'off'\nmargin_deg", "constraint[1].type", "letter case. Keep one"),
    ("[1, 1, 1]", "[0,5, 0,5, 0,5]", "spacecraft.max_accel_deg_s2", "takes a point"),
    ("[6, 6, 6]", f"[6, 6, {10**400}]", "spacecraft.max_rate_deg_s", "3 finite numbers"),
    ("axis = [-1, 1, 1]", "axis = [0, 0, 0]", "wheel[2].axis", "zero vector"),
    ("[gyro]", "[gyro]\nmounting_xyzw = [0, 0, 0, 2]", "gyro.mounting_xyzw", "unit quaternion"),
    ("[gyro]", "[gyro]\nmounting = [1, 0, 0, 0]", "gyro.mounting", "scalar first or last"),
    ("[gyro]", "[gyro]\nmounting_wxyz = [1, 0, 0, 0]", "gyro.mounting_wxyz", "Give it last"),
    ("format = 1", 'twin_files = ["~no-such-user/a"]', "twin_files[1]", "Correct the path"),
    ("half_angle_deg = 30", "half_angle_deg = 200", "constraint[1].half_angle_deg", "below 180"),
    ('type = "avoid"', 'type = "dodge"', "constraint[1].type", "'avoid', 'detect' or 'off'"),
    ("[[constraint]]", "[constraint]", "constraint", "double the brackets"),
    ("max_torque_nm = 0.14", "max_torque_nm = -1", "wheel_defaults.max_torque_nm", "above 0"),
    ('"RW4-12"', '"RW4-13"', "wheel_defaults.driver.product", "Did you mean RW4-12?"),
    ('driver.type = "nsp"', 'driver.type = "can"', "wheel_defaults.driver.type", "nsp"),
    ("axis = [-1, 1, 1]", "axis = [-1, 1]", "wheel[2].axis", "3 finite numbers"),
    ("# host =", "serial_port =", "gimbal.driver.serial_port", 'link = "rtu"'),
    ("# driver.topic", "driver.topic", "gyro.driver", "Add an [mqtt] table"),
    ("format = 1", r'twin_files = ["a\new.toml"]', "twin_files[1]", "write / for"),
    ("format = 1", "format = 2", "format", "give 1"),
]

PROCEDURE_MISTAKES = [
    ('do = "slew"', 'do = "turn"', "step[1].do", "Choose from: slew, "),
    ('do = "slew"', 'do = "slwe"', "step[1].do", "Did you mean slew?"),
    ('"slew"\naxis = [0, 0, 1]', '"SLEW"\naxis = [0, 0, 0]', "step[1].axis", "zero vector"),
    ("angle_deg = 120", "angle_deg = nan", "step[1].angle_deg", "finite"),
    (
        "max_deg = 0.1",
        "max_deg = 1\nafter_s = 2\nuntil_s = 1",
        "step[1].check[1].until_s",
        "beyond",
    ),
    ('do = "slew"', "", "step[1].do", "Add it"),
    ("angle_deg = 120", "angle = 120", "step[1].angle", "Did you mean angle_deg?"),
    ("angle_deg = 120", "", "step[1]", "axis and angle_deg"),
    ("angle_deg = 120", "to_quaternion_xyzw = [1, 1, 0, 0]", "step[1].to_quaternion_xyzw", "unit"),
    ('"pointing_error"', '"pointing_eror"', "step[1].check[1].channel", "pointing_error?"),
    ("max_deg = 0.1", "max_rpm = 0.1", "step[1].check[1].max_rpm", "Use max_deg or"),
    ("max_deg = 0.1", "max = 0.1", "step[1].check[1].max", "Use max_deg or"),
    ("max_deg = 0.1", "max_deg = inf", "step[1].check[1].max_deg", "finite"),
    ('name = "turn 120 deg about +z"', "", "step[1].name", "Add it"),
    ("turn 120", "\\u001b[2J", "step[1].name", "control character"),
    ("angle_deg = 120", 'angle_deg = "${angle}"', "step[1].angle_deg", "not in [parameters]"),
    ('"last"', '"settling_time"', "step[1].check[1]", "goes with a band"),
    ("max_deg = 0.1", "", "step[1].check[1]", "no limit"),
    ("max_deg = 0.1", "max_deg = 0.1\nmin_deg = 1", "step[1].check[1].min_deg", "Swap"),
]


PLAN_MISTAKES = [
    ("coupled", "to_deg", "too_deg", "too_deg", "Did you mean to_deg?"),
    ("coupled", "= 68", "= inf", "max_momentum_nms", "finite"),
    ("coupled", "220_000", "2_200_000", "inertia_kg_m2", "sum of the other two"),
    ("coupled", "[0.642788, 0, 0.766044]", "[0, 0, 0]", "wheel_axes[1]", "zero vector"),
    ("exclusion", "[0, 0, 0, 1]", "[0, 0, 1, 1]", "attitude", "unit quaternion"),
    ("tracking", "00:30:00", "00:10:00", "stop", "after start"),
    ("tracking", " 9997", " 9996", "tle", "checksum 6 but its digits give 7. Copy it again"),
]

# The sample, a change to it, and how the message goes on after the file's name.
OTHER_MISTAKES = [
    ("profile.toml", "drop =", "drop", "is not valid TOML: Expected '=' .*line 15.* key = value"),
    ("profile.toml", "30.5", "30.5 deg", "is not valid TOML: .* end of document after .*line 13"),
    ("campaign.toml", "repeats", "repeets", "repeets: unknown key. Did you mean repeats"),
    ("campaign.toml", "values = [1.5", "normal = [nan", r"vary\[1\].normal: write 2 finite"),
    ("plan.json", "88.125", "NaN", "target.ra_deg: give a finite number"),
    ("plan.json", "88.125", "Infinity", "target.ra_deg: give a finite number"),
    ("plan.json", '"time"', '"tme"', "tme: unknown key. Did you mean time"),
    ("plan.json", '"time"', '"tle"', "is not valid JSON: the key 'tle' is there twice. Write"),
    ("plan.json", "2006-06-26T", "06/07/2006 ", "time: .* day, month or year in doubt. Write"),
    ("plan.json", "88.125", '"05:52:30"', "target.ra_deg: .* hours or degrees. Give hours as ra_h"),
    ("plan.toml", "ra_deg", "ra", "target.ra: .* unit. Did you mean ra_deg or ra_h"),
    ("plan.toml", "tle =", "# tle =", "give one of these: tle; tle_file; oem_file"),
    ("commands.csv", "1000.5", "0.25", "line 5: t_s goes from 0.5 to 0.25. Make it rise"),
    ("commands.csv", "\n0.5,", "\n1e-320,", "line 4: t_s goes from 0 to 1e-320. Make it rise"),
    ("commands.csv", "1000.5", "nan", "line 5: t_s is 'nan'. Give a finite"),
    ("commands.csv", "1000.5", "inf", "line 5: t_s is 'inf'. Give a finite"),
    ("commands.csv", "1000.5", "1e300", "line 5: t_s is '1e300'. Give a finite"),
    ("commands.csv", "1000.5", "#DIV/0!", "line 5: t_s is '#DIV/0!'. Give a number"),
    ("commands.csv", "0.5,0,0.6,0,0.8", "#REF!," * 5, "line 4: t_s is '#REF!'. Give a number"),
    ("commands.csv", "1000.5", "#NV", "line 5: t_s is '#NV'. Give a number"),
    ("commands.csv", "0.6,0,0.8", "0.6,0,8", "line 4: the quaternion has length 8.*Give a unit"),
    ("commands.csv", "0.6,0,0.8", "0,0,0", "line 4: the quaternion has length 0. Give a unit"),
    ("commands.csv", "0.6,0,0.8", "NaN,0,0.8", "line 4: qy is 'NaN'. Give a finite"),
    ("commands.csv", "0.6,0,0.8", ",0,0.8", "line 4: qy is ''. Give a finite"),
    ("commands.csv", "0.6,0,0.8", "six,0,0.8", "line 4: qy is 'six'. Give a number"),
    ("commands.csv", "t_s", "t", "has no column t_s. Its column t has no unit. Name it t_s"),
    ("commands.csv", "qx,qy,qz,qw", "q1,q2,q3,q4", ".* scalar is first or last. Name the scalar"),
    ("commands.csv", "qw\n", "qw\nms,,,,\n", "line 3: t_s is 'ms'. Give a number"),
    ("commands.csv", "qw\n", "qw,QW\n", "line 2: qw is there twice. Keep one"),
    ("commands.csv", "\n", ",wx_deg_s\n", "has wx_deg_s but not wx_rad_s.* in those units"),
    ("targets.csv", "06-26", "06-06", "line 4: time goes from .* Make it rise"),
    ("targets.csv", "90.25", "NaN", "line 4: ra_deg is 'NaN'. Give a finite"),
    ("targets.csv", "7.4125", "97", "line 4: dec_deg is 97. Give -90 to 90"),
    ("targets.csv", "ra_deg", "ra_h", "line 3: ra_h is 88.125. Give 0 to 24"),
    ("targets.csv", "ra_deg", "RA", "has no right ascension with a unit. Name its column"),
    ("targets.csv", "88.125", "05 52 30", "line 3: .* hours or degrees. Give hours as ra_h"),
    ("targets.csv", "2006-06-07T", "06/07/2006 ", "line 3: .* day, month or year in doubt"),
    ("targets.csv", "06-26", "06-25", "covers .* not 2006-06-26T06:30:00Z. Extend it"),
    ("orbit.tle", "6774", "6775", "line 2 has checksum 5 but its digits give 4. Copy"),
    ("orbit.tle", "   ", " ", "line 1 has 67 characters, not 69. Copy"),
    ("orbit.tle", TLE, TLE + TLE, "has 4 element lines. Give lines 1 and 2 of one"),
    ("orbit.oem", "06:31", "06:29", "line 9: epoch goes from .* Make it rise"),
    ("orbit.oem", "452.5", "nan", "line 9: y is 'NAN'. Give a finite"),
    ("orbit.oem", "6985.5 452.5 13.75", "0 0 0", "line 9: the position is inside the Earth. Give"),
    ("orbit.oem", "452.5", "452 5", "line 9: has 8 values. Give epoch x y z"),
    ("orbit.oem", "7.546", "7546", "line 8: the speed is over 300 km/s. Give km and km/s"),
    ("orbit.oem", "06:31", "07:31", "line 9: the velocities do not lead here.* new segment"),
    ("orbit.oem", "META_STOP", "REF_FRAME = ICRF", "line 7: REF_FRAME is there twice. Keep one"),
    ("orbit.oem", "META_STOP", "USEABLE_STOP_TIME = soon", "line 7: 'SOON' .* Write it like"),
    ("orbit.oem", "META_STOP", "USEABLE_STOP_TIME = 2006-001", "line 8: .* no data between"),
    ("attitude.aem", "SC_BODY_1", "LVLH", "REF_FRAME_B is LVLH. Give one of: SC_BODY_1"),
    ("attitude.aem", "SC_BODY_1", "ICRF", "REF_FRAME_A is EME2000. Give one of: SC_BODY_1"),
    ("attitude.aem", "06:31", "06:29", "line 11: epoch goes from .* Make it rise"),
    ("attitude.aem", "0.6", "inf", "line 11: q2 is 'INF'. Give a finite"),
    ("attitude.aem", "0.6", "6", "line 11: the quaternion has length 6.* Give a unit"),
    ("attitude.aem", "= 2.0", "= 1.0", "QUATERNION_TYPE is missing. Give one of: FIRST, LAST"),
    ("attitude.aem", "DATA_STOP", "", "ends before its DATA_STOP.* Copy it again"),
]


def assert_reported(errors, path, key, remedy):
    (problem,) = (line for line in errors.splitlines() if line.startswith("error"))
    assert problem.startswith(f"error: {path}: {key}: ")
    assert remedy in problem


@pytest.fixture
def assert_profile_reported(refusal):
    def run(path, key, remedy):
        assert_reported(refusal("run", "checkout", "--bench", path), path, key, remedy)

    return run


@pytest.mark.parametrize(("old", "new", "key", "remedy"), PROFILE_MISTAKES)
def test_a_mistake_in_a_profile(assert_profile_reported, edited, old, new, key, remedy):
    assert_profile_reported(edited("smallsat", (old, new)), key, remedy)


@pytest.mark.parametrize(("old", "new", "key", "remedy"), PROCEDURE_MISTAKES)
def test_a_mistake_in_a_procedure(refusal, edited, old, new, key, remedy):
    path = edited("sun-avoidance", (old, new))
    assert_reported(refusal("run", path), path, key, remedy)


@pytest.mark.parametrize(("method", "old", "new", "key", "remedy"), PLAN_MISTAKES)
def test_a_mistake_in_a_plan(refusal, edited, method, old, new, key, remedy):
    path = edited(method, (old, new))
    assert_reported(refusal("plan", method, path, "--csv", "out.csv"), path, key, remedy)


@pytest.mark.parametrize(("name", "old", "new", "message"), OTHER_MISTAKES)
def test_a_mistake_in_another_file(refusal, command_for, tmp_path, name, old, new, message):
    (tmp_path / name).write_text(changed(SAMPLES[name].text, (old, new)), encoding="utf-8")
    assert re.search(f"{name}: {message}", refusal(*command_for(name)))


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda path, text: None, "no such file.*(Choose|Did you)|cannot be read.*Check the path"),
        (lambda path, text: path.mkdir(), "is a folder. Name a file"),
        (lambda path, text: path.write_text(" \n"), "is empty. Check"),
        (lambda path, text: path.write_bytes(gzip.compress(text.encode())), "is not text. Save"),
        (lambda path, text: path.write_bytes(text.encode("utf-16")[:-1]), "is cut short.* Save"),
        (lambda path, text: path.write_bytes(text.encode()[:-14]), ".*(Write|Give|Copy|Add)"),
    ],
    ids=["missing", "folder", "empty", "binary", "cut in a character", "cut in a line"],
)
def test_a_file_that_cannot_be_used(refusal, command_for, tmp_path, name, make, message):
    make(tmp_path / name, SAMPLES[name].text)
    assert re.search(f"{name}: ({message})", refusal(*command_for(name)))


@pytest.mark.parametrize(
    ("name", "instead", "message"),
    [
        ("profile.toml", "procedure.toml", "is a procedure. Give it to `slewbench run`"),
        ("procedure.toml", "profile.toml", "is a profile. Pass it with --bench"),
        ("procedure.toml", "campaign.toml", "is a campaign. Give it to `slewbench campaign`"),
        ("plan.toml", "procedure.toml", "is a procedure. Give it to `slewbench run`"),
        ("procedure.toml", "commands.csv", "is not valid TOML.*line 1"),
        ("commands.csv", "targets.csv", "has no column t_s, .* Its header must name"),
        ("targets.csv", "orbit.oem", "has no column time, dec_deg. Its header must name"),
        ("orbit.oem", "orbit.tle", "is not a CCSDS OEM.* Give one with"),
        ("orbit.tle", "orbit.oem", "has 0 element lines. Give"),
        ("attitude.aem", "orbit.oem", "is not a CCSDS AEM.* Give one with"),
    ],
)
def test_a_file_of_another_kind(refusal, command_for, tmp_path, name, instead, message):
    (tmp_path / name).write_text(SAMPLES[instead].text, encoding="utf-8")
    assert re.search(f"{name}: {message}", refusal(*command_for(name)))


def test_check_says_where_a_plan_file_goes(refusal, edited):
    assert "Give a plan file to `slewbench plan`" in refusal("check", edited("coupled"))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (",,,,0,0,0", "no row has a finite qx"),
        ("0,0,0,1,0,0,", "has wx_rad_s, wy_rad_s but not wz_rad_s"),
    ],
)
def test_a_column_with_no_values(refusal, tmp_path, row, message):
    (tmp_path / "in.csv").write_text(f"t_s,qx,qy,qz,qw,wx_rad_s,wy_rad_s,wz_rad_s\n0,{row}")
    assert f"in.csv: {message}" in refusal("guard", "in.csv", "--out", "out.csv", "--allow-gaps")


SPIN = {"do": "spin", "wheel": 1, "speed_rad_s": 3, "duration_s": 1}


@pytest.mark.parametrize(
    ("step", "key", "remedy"),
    [
        (SPIN | {"wheel": 5}, "wheel", "from 1 to 4"),
        (SPIN | {"speed_rad_s": 600}, "speed_rad_s", "550"),
        (SPIN | {"speed_rad_s": -600}, "speed_rad_s", "550"),
        ({"do": "gimbal", "azimuth_deg": 0, "elevation_deg": 100}, "elevation_deg", "-85 to 85"),
    ],
)
def test_a_step_that_the_bench_cannot_do(refusal, procedure, step, key, remedy):
    path = procedure(SPIN, step)
    assert_reported(refusal("run", path), path, f"step[2].{key}", remedy)


def test_wheels_in_one_plane(assert_profile_reported, refusal, smallsat, toml_file):
    for wheel in smallsat["wheel"]:
        wheel["axis"][2] = 0
    assert_profile_reported(toml_file("flat", smallsat), "wheel", "tilt a wheel")
    axes = [wheel["axis"] for wheel in smallsat["wheel"]]
    path = toml_file("plan", {"wheel_axes": axes, "max_momentum_nms": 1, "direction": [1, 0, 0]})
    assert_reported(refusal("plan", "envelope", path), path, "wheel_axes", "tilt a wheel")


def test_wheels_in_a_tilted_plane_with_rounded_axes(assert_profile_reported, smallsat, toml_file):
    # Each is square to [1, 2, 3], to two digits or nearly.
    axes = [[0.9, -0.44, 0], [0.38, -0.83, 0.42], [-0.36, -0.71, 0.61], [-0.89, -0.19, 0.41]]
    for wheel, axis in zip(smallsat["wheel"], axes, strict=True):
        wheel["axis"] = axis
    assert_profile_reported(toml_file("flat", smallsat), "wheel", "tilt a wheel")


@pytest.mark.parametrize("other_name", ["port", "./port", "link"])
def test_two_wheels_at_one_address(refusal, smallsat, toml_file, tmp_path, other_name):
    (tmp_path / "link").symlink_to("port")
    for wheel, port in zip(smallsat["wheel"], ["port", other_name], strict=False):
        wheel["driver"] = {"serial_port": port}
    path = toml_file("twins", smallsat)
    assert_reported(refusal("check", path), path, "wheel[2].driver", "wheel1 is at port, address")


def test_two_protocols_on_one_port(refusal, smallsat, toml_file):
    smallsat["wheel"][0]["driver"] = {"serial_port": "port"}
    smallsat["gyro"]["driver"] = {"type": "vn100", "serial_port": "port"}
    path = toml_file("shared", smallsat)
    assert_reported(refusal("check", path), path, "gyro.driver", "Move one of them")


def test_a_modbus_id_that_is_one_of_a_gimbals_two(refusal, slewbench, smallsat, toml_file):
    smallsat["gimbal"]["driver"]["host"] = "localhost"
    rates = {
        axis: {"address": address, "data_type": "int16", "scale_deg_s": 0.02}
        for address, axis in enumerate("xyz")
    }
    gyro = {"type": "modbus", "link": "tcp", "host": "127.0.0.1", **rates}
    smallsat["gyro"]["driver"] = gyro | {"id": 2}
    path = toml_file("shared", smallsat)
    assert_reported(refusal("check", path), path, "gyro.driver", "gimbal is at localhost")
    smallsat["gyro"]["driver"] = gyro | {"id": 3}
    assert slewbench("check", toml_file("apart", smallsat))[0] == 0


def test_a_loop_too_slow_for_its_controller(refusal):
    errors = refusal("run", "checkout", "--rate", 2)
    assert re.search(r"controller.bandwidth_rad_s: .* at 2 Hz", errors)


def test_a_misspelt_name_suggests_the_shipped_one(refusal):
    assert "Did you mean sun-avoidance" in refusal("run", "sun_avoidance")


def test_a_name_too_long_for_a_file(refusal):
    assert "cannot be read" in refusal("check", "x" * 5000)


def test_an_output_that_cannot_be_written(refusal, tmp_path):
    (tmp_path / "in.csv").write_text(SAMPLES["commands.csv"].text, encoding="utf-8")
    assert "Choose another place" in refusal("guard", "in.csv", "--out", "missing/out.csv")
