"""What real serial gyros and their adapters do, and the state in which a unit is left."""

import asyncio
import time
from contextlib import AsyncExitStack
from math import isnan, radians
from random import Random

import pytest

from bench.devices.settings import Wiring
from drivers import DeviceError
from drivers.links import SerialLink
from drivers.stim300 import CONTENTS, Configuration, Stim300Gyro
from drivers.vn100 import Output, Vn100Gyro, decode_capture
from sim_fallback.emulators.stim300 import Stim300Emulator
from sim_fallback.emulators.vn100 import Vn100Emulator
from sim_fallback.models import GyroModel, GyroParameters
from tests.drivers.streaming.test_serial_gyros import (
    ASCII,
    BINARY,
    NOISY,
    PERFECT,
    STIM,
    Rig,
    each_gyro,
    settings_for,
)

pytestmark = pytest.mark.usefixtures("virtual_time")

REAL_BIAS = tuple(map(radians, (1.12, -1.63, -0.64)))
WARM_STIM = STIM | {"datagram": 0xA5}


@pytest.fixture
async def cleanup():
    async with AsyncExitStack() as stack:
        yield stack


def at_rest():
    return GyroModel(GyroParameters(REAL_BIAS), Random(1), lambda time_s: (0.0, 0.0))


async def opened(cleanup, unit, output=None, timeout_s=0.25):
    cleanup.push_async_callback(unit.close)
    link = SerialLink(await unit.serve_serial(), 115200)
    options = {"timeout_s": timeout_s, "now": lambda: 0.0, "lockstep": True}
    gyro = Vn100Gyro(link, output, **options) if output else Stim300Gyro(link, **options)
    cleanup.push_async_callback(gyro.close)
    await gyro.open()
    await unit.pump(0.0)
    return gyro


def vn100(**behaviour):
    return Vn100Emulator(at_rest(), baud=115200, now=lambda: 0.0, lockstep=True, **behaviour)


def stim300(configuration=None, baud=921600, **behaviour):
    configuration = configuration or Configuration()
    options = {"baud": baud, "now": lambda: 0.0, "lockstep": True}
    return Stim300Emulator(at_rest(), configuration, **options, **behaviour)


def ask(send, *bodies):
    replies = send(b"".join(f"${body}*XX\r\n".encode() for body in bodies))
    return [each for each in decode_capture(replies) if each["type"] in ("VNRRG", "VNERR")]


def registers(send):
    return ask(send, *(f"VNRRG,{register}" for register in (5, 6, 7, 30, 75, 76, 77)))


@each_gyro
async def test_a_real_units_bias_passes_through(cleanup, keys):
    rig = Rig(cleanup)
    rig.azimuth = lambda time_s: 0.0
    await rig.connect(keys, GyroParameters(REAL_BIAS))
    assert (await rig.read()).rate_rad_s == pytest.approx(REAL_BIAS, abs=2e-6)


@pytest.mark.parametrize(("lost", "timeout_s"), [(1, 0.25), (19, 0.05)])
@pytest.mark.parametrize(("make", "output"), [(vn100, Output()), (stim300, None)])
async def test_a_lost_request_or_a_deaf_start_up_is_waited_out(
    cleanup, make, output, lost, timeout_s
):
    gyro = await opened(cleanup, make(lost_requests=lost), output, timeout_s)
    await gyro.identify()
    assert (await gyro.peek()).rate_rad_s == pytest.approx(REAL_BIAS, abs=2e-6)


@pytest.mark.parametrize(("make", "output"), [(vn100, Output()), (stim300, None)])
async def test_a_link_that_hung_up_before_enabling_is_opened_again(cleanup, caplog, make, output):
    gyro = await opened(cleanup, unit := make(), output)
    await gyro.identify()
    await unit.close()
    await asyncio.sleep(90)
    gyro.link.port = await unit.serve_serial()
    await gyro.enable()
    assert "Opening it again" in caplog.text


@pytest.mark.parametrize("output", [Output(), Output("ascii", 50), Output(unit_port=2)])
@pytest.mark.parametrize("protocol", ["0,0,0,0,1,0,1", "0,0,0,0,3,0,0"])
async def test_a_vn100_is_left_as_found_and_its_other_port_runs_on(cleanup, output, protocol):
    unit, other = vn100(unit_port=output.unit_port), 3 - output.unit_port
    outputs = (f"VNWRG,75,{other},80,01,0008", "VNWRG,76,3,40,01,0020")
    assert ask(unit.other_port, *outputs, f"VNWRG,30,{protocol}") == []
    gyro = await opened(cleanup, unit, output)
    found = registers(unit.receive), registers(unit.other_port)
    await gyro.identify()
    await gyro.peek()
    assert (registers(unit.receive), registers(unit.other_port)) == found
    for _ in range(2):
        await gyro.enable()
    unit.other_port()
    unit.stream(1.0)
    kinds = [frame["type"] for frame in decode_capture(unit.other_port())]
    assert (kinds.count("VNYMR"), kinds.count("binary")) == (40, 10 + 20)
    await gyro.close()
    assert (registers(unit.receive), registers(unit.other_port)) == found


async def test_a_vn100_with_no_free_binary_output_is_refused_unchanged(cleanup):
    ask((unit := vn100()).other_port, *(f"VNWRG,{each},2,80,01,0008" for each in (75, 76, 77)))
    gyro = await opened(cleanup, unit, Output())
    found = registers(unit.receive)
    with pytest.raises(DeviceError, match="all three binary outputs"):
        await gyro.enable()
    assert registers(unit.receive) == found


async def test_settings_that_cannot_be_put_back_are_named_and_closing_ends(cleanup, caplog):
    gyro = await opened(cleanup, unit := vn100(), Output())
    await gyro.enable()
    unit.receive = lambda data: b""
    async with asyncio.timeout(1.1):
        await gyro.close()
        await gyro.close()
    assert caplog.text.count("may keep changed settings (register 6, 75)") == 1


@pytest.mark.parametrize(("setting", "errors"), [(1, []), (2, [7]), (3, [])])
def test_the_vn100s_checksum_settings_are_1_and_3(setting, errors):
    replies = ask(vn100().receive, f"VNWRG,30,0,0,0,0,{setting},0,1")
    assert [reply["error_code"] for reply in replies] == errors


async def test_a_sample_period_longer_than_the_timeout_is_waited_for(cleanup):
    rig = Rig(cleanup)
    keys = BINARY | {"sample_rate_hz": 1}
    await rig.connect(keys, lockstep=False, now=time.monotonic, timeout_s=0.25)
    await asyncio.gather(rig.pump(rig.now()), rig.gyro.read())


@pytest.mark.parametrize("keys", [BINARY, ASCII, WARM_STIM])
async def test_housekeeping_and_peeking_send_nothing_and_change_no_reading(cleanup, keys):
    assert settings_for(keys).housekeeping() == {"temperature": "degc"}
    plain, asked, sent = Rig(cleanup), Rig(cleanup), []
    for rig in (plain, asked):
        await rig.connect(keys, NOISY)
        await rig.read()  # The last command of enabling is still on its way.
    asked.to_unit = lambda data: sent.append(data) or data
    for _ in range(5):
        assert await asked.read() == await plain.read() == await asked.gyro.peek()
        assert await asked.gyro.read_housekeeping("temperature") == 25.0
    assert sent == []


async def test_no_temperature_is_offered_where_there_is_none_or_no_room(cleanup, caplog):
    full = settings_for(BINARY | {"sample_rate_hz": 400})
    assert full.stream_load() == pytest.approx(28 * 400 * 10 / 115200)
    assert full.housekeeping() == settings_for(STIM).housekeeping() == {}
    gyro = await opened(cleanup, stim300())
    await gyro.identify()
    assert isnan(await gyro.read_housekeeping("temperature"))
    assert "sends no temperature" in caplog.text


async def test_a_stim300s_parity_and_stop_bits_reach_the_link_and_count_in_the_load(cleanup):
    settings = settings_for(STIM | {"parity": "E", "stop_bits": 2, "serial_port": "unused"})
    link = settings.build(PERFECT, Wiring(time.monotonic, cleanup)).link
    assert (link.parity, link.stop_bits) == ("E", 2)
    assert settings.stream_load() == pytest.approx(18 * 125 * 12 / 921600)
    await Rig(cleanup).connect(STIM | {"parity": "E", "stop_bits": 2})


async def test_a_stim300_with_another_line_format_is_not_absent(cleanup):
    gyro = await opened(cleanup, stim300(Configuration(parity="E"), host_format="8N1"))
    with pytest.raises(DeviceError, match=r"can be heard .* 8N1"):
        await gyro.identify()


@pytest.mark.parametrize(("parity", "stop_bits", "byte"), [("E", 1, 0x23), ("O", 2, 0x2D)])
def test_the_line_format_is_in_byte_4_of_the_configuration(parity, stop_bits, byte):
    configuration = Configuration(parity=parity, stop_bits=stop_bits)
    report = stim300(configuration).receive(b"C\r")
    assert report[4] == byte
    assert Configuration.decode(report) == configuration


def test_the_stim300_emulators_own_tables_agree_with_the_drivers():
    for identifier, content in CONTENTS.items():
        configuration = Configuration(identifier=identifier)
        assert [len(each) for each in stim300(configuration).stream(0.0)] == [content.size]
        assert stim300(configuration).receive(b"C\r") == configuration.encode()
