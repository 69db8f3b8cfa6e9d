"""The emulator against exchanges published for real units."""

from random import Random

import pytest

from drivers.vn100 import decode_capture, encode_line
from sim_fallback.emulators.vn100 import Vn100Emulator
from sim_fallback.models import GyroModel, GyroParameters


@pytest.fixture
def unit():
    model = GyroModel(GyroParameters((0.03, 0, 0)), Random(1), lambda time_s: (0.1 * time_s, 0))
    emulator = Vn100Emulator(model, baud=115200, now=lambda: 0.0)
    emulator.stream(0.0)
    return emulator


def reply(unit, line):
    return unit.receive(line.encode() + b"\r\n").split(b"\r\n")[0].decode()


def test_from_the_factory_it_streams_122_byte_lines_at_40_hz_with_the_bias_taken_off(unit):
    lines = unit.stream(1.0)
    assert [(line[:6], len(line)) for line in lines] == [(b"$VNYMR", 122)] * 40
    assert next(decode_capture(lines[-1]))["rate_rad_s"] == [0, 0, 0.1]


@pytest.mark.parametrize(
    ("request_", "answer"),
    [
        ("$VNRRG,07*74", "$VNRRG,07,40*5C"),
        ("$VNRRG,7*XX", "$VNRRG,07,40*5C"),
        ("$VNRRG,30*XX", "$VNRRG,30,0,0,0,0,1,0,1*6C"),
        ("$VNWRG,05,115200*58", "$VNWRG,05,115200*58"),
        ("$VNWRG,75,1,4,01,0101*70", "$VNWRG,75,1,4,01,0101*70"),
        ("$VNRRG,07*75", "$VNERR,03*72"),
    ],
)
def test_published_exchanges(unit, request_, answer):
    assert reply(unit, request_) == answer


@pytest.mark.parametrize(
    ("body", "code"),
    [
        ("VNXYZ", "04"),
        ("VNWRG,75,1,4,05,0001", "05"),
        ("VNWRG,07,40,1,1", "06"),
        ("VNWRG,07,41", "07"),
        ("VNRRG,200", "08"),
        ("VNWRG,01,5", "09"),
        ("VNWRG,07,100", "0C"),
    ],
)
def test_errors_are_in_hexadecimal(unit, body, code):
    assert reply(unit, f"${body}*XX").startswith(f"$VNERR,{code}*")


def test_in_crc_mode_a_short_check_is_refused(unit):
    reply(unit, "$VNWRG,30,0,0,0,0,3,0,1*XX")
    assert unit.receive(b"$VNRRG,07*74\r\n") == encode_line("VNERR,03", "crc")
    assert reply(unit, "$VNRRG,01*E15F").startswith("$VNRRG,01,VN-100")


def test_only_saved_settings_outlast_a_reset(unit):
    for line in ("$VNWRG,06,12*5F", "$VNWNV*57", "$VNWRG,07,10*XX", "$VNRST*4D"):
        reply(unit, line)
    assert [line[:6] for line in unit.stream(1.0)] == [b"$VNGYR"] * 40
    reply(unit, "$VNASY,0*4F")
    assert unit.stream(2.0) == []
    reply(unit, "$VNRFS*5F")
    assert unit.stream(3.0)[0].startswith(b"$VNYMR")
