"""The driver against Hamlib's rotctld, and against a scripted peer for what goes wrong."""

import asyncio
import subprocess
from contextlib import asynccontextmanager
from math import degrees, inf, nan, radians

import pytest

from drivers import DeviceAbsentError, DeviceError, ExchangeError, GimbalMove, LinkLostError
from drivers.links import TcpLink
from drivers.rotctld import MotionEstimator, RotatorAxis, RotctldGimbal
from tests.drivers.rotctld.daemon import rotctld
from tests.mosquitto import HOST, reserved_port

AZIMUTH = RotatorAxis((radians(-180), radians(180)))
ELEVATION = RotatorAxis((0.0, radians(90)))


def to(azimuth_deg, elevation_deg):
    return GimbalMove(radians(azimuth_deg), radians(elevation_deg), 0.1, 0.1)


@asynccontextmanager
async def opened(port, azimuth=AZIMUTH, elevation=ELEVATION, timeout_s=20):
    motion = MotionEstimator(window_s=0.04, settle_s=0.15, deadband_rad=0.0)
    link = TcpLink(HOST, port, timeout_s=20)
    gimbal = RotctldGimbal(link, azimuth, elevation, motion, timeout_s=timeout_s)
    try:
        await gimbal.open()
        yield gimbal
    finally:
        await gimbal.close()
        await gimbal.close()


async def until_at_rest(gimbal):
    readings = [await gimbal.read()]
    while readings[-1].moving:
        await asyncio.sleep(0.02)
        readings.append(await gimbal.read())
    return readings


async def position_by_rotctl(program, port):
    command = [program("rotctl"), "-m", "2", "-r", f"{HOST}:{port}", "p"]
    return [float(x) for x in (await asyncio.to_thread(subprocess.check_output, command)).split()]


async def test_hamlibs_dummy_goes_where_it_is_sent_through_the_mounting(program):
    azimuth = RotatorAxis(AZIMUTH.travel_rad, radians(1), reversed=True)
    with rotctld(program) as (port, _):
        async with opened(port, azimuth) as gimbal:
            identity = await gimbal.identify()
            await gimbal.enable()
            await gimbal.move(to(2.5, 1))
            readings = await until_at_rest(gimbal)
        assert await position_by_rotctl(program, port) == [-1.5, 1.0]
    assert identity == "Hamlib rotator model 1, azimuth -180 to 450 deg, elevation 0 to 90 deg"
    assert readings[-1][1:] == pytest.approx((radians(2.5), radians(1), 0, 0, False))
    assert max(r.azimuth_rate_rad_s for r in readings) > 0
    assert min(r.azimuth_rate_rad_s for r in readings) == 0


async def test_a_stop_halts_hamlibs_dummy_even_after_an_abandoned_request(program):
    with rotctld(program) as (port, _):
        async with opened(port) as gimbal:
            await gimbal.move(to(180, 90))
            await asyncio.sleep(0.05)
            reading = asyncio.create_task(gimbal.read())
            await asyncio.sleep(0)
            reading.cancel()
            await gimbal.stop()
            assert 0 < degrees((await until_at_rest(gimbal))[-1].elevation_rad) < 90


async def test_travel_beyond_the_rotators_limits_is_refused_before_any_move(program):
    with rotctld(program, "-C", "max_el=45") as (port, _):
        async with opened(port) as gimbal:
            with pytest.raises(DeviceError, match=r"elevation 0 to 45 deg.*needs 0 to 90") as error:
                await gimbal.identify()
            assert type(error.value) is DeviceError
            with pytest.raises(DeviceError, match=r"set_pos 0.0000 46.0000: RPRT -1"):
                await gimbal.move(to(0, 46))


async def test_targets_that_are_not_finite_or_not_in_the_travel_are_never_sent(program):
    with rotctld(program) as (port, _):
        async with opened(port) as gimbal:
            for move in (to(nan, 0), to(5, nan), to(inf, 0), to(181, 0)):
                with pytest.raises(DeviceError, match="outside the travel"):
                    await gimbal.move(move)
            assert (await until_at_rest(gimbal))[-1][1:3] == (0, 0)


async def test_a_dead_daemon_is_a_lost_link(program):
    with rotctld(program) as (port, process):
        async with opened(port) as gimbal:
            process.kill()
            process.wait()
            for call in (gimbal.read, gimbal.stop, gimbal.read):
                with pytest.raises(LinkLostError):
                    await call()


async def test_a_refused_connection_is_absence():
    with reserved_port() as port, pytest.raises(DeviceAbsentError, match="refused"):
        await TcpLink(HOST, port, timeout_s=20).open()


@asynccontextmanager
async def scripted(respond, timeout_s=0.3, hang_up_after_s=None):
    """`respond(lines)` gives the bytes that follow the last of the lines heard."""
    lines, tasks = asyncio.Queue(), []
    heard = []

    async def serve(reader, writer):
        tasks.append(asyncio.current_task())
        try:
            while line := await asyncio.wait_for(reader.readline(), hang_up_after_s):
                heard.append(line.decode())
                lines.put_nowait(heard[-1])
                writer.write(respond(heard).encode())
        except (ConnectionError, TimeoutError):
            pass
        finally:
            writer.close()

    async with await asyncio.start_server(serve, HOST, 0) as server:
        async with opened(server.sockets[0].getsockname()[1], timeout_s=timeout_s) as gimbal:
            yield gimbal, lines
        await asyncio.gather(*tasks)


def reply(line, *fields, code=0):
    command, *arguments = line[2:].split()
    heading = " ".join([f"{command}:", *arguments])
    return line[0].replace("+", "\n").join([heading, *fields, f"RPRT {code}\n"])


def position(heard, number):
    """The reply to the request of that number, which is also its azimuth."""
    return reply(heard[number - 1], f"Azimuth: {number}.00", "Elevation: 0.00")


async def azimuth_deg(gimbal):
    return round(degrees((await gimbal.read()).azimuth_rad))


async def test_echo_noise_and_repeats_of_earlier_replies_are_passed_over():
    def respond(heard):
        count = len(heard)
        repeats = "".join(position(heard, n) for n in range(max(1, count - 2), count))
        return f"{heard[-1]}{repeats}\0é{position(heard, count)}"

    async with scripted(respond, 20) as (gimbal, _):
        assert [await azimuth_deg(gimbal) for _ in range(7)] == [1, 2, 3, 4, 5, 6, 7]


@pytest.mark.usefixtures("virtual_time")
async def test_a_late_reply_is_never_taken_for_a_later_one():
    async def serve(reader, writer):
        """The first connection owes its reply until the separator comes round again."""
        first = not connections
        connections.append(writer)
        try:
            while line := await reader.readline():
                heard.append(line.decode())
                if len(heard) == 4:
                    connections[0].write(position(heard, 1).encode())
                if not first:
                    writer.write(position(heard, len(heard)).encode())
        except ConnectionError:
            pass

    connections, heard = [], []
    async with await asyncio.start_server(serve, HOST, 0) as server:
        async with opened(server.sockets[0].getsockname()[1], timeout_s=0.3) as gimbal:
            with pytest.raises(ExchangeError, match="no reply to get_pos"):
                await gimbal.read()
            assert [await azimuth_deg(gimbal) for _ in range(3)] == [2, 3, 4]
        for writer in connections:
            writer.close()


@pytest.mark.usefixtures("virtual_time")
async def test_a_target_damaged_on_the_way_is_not_acknowledged():
    async with scripted(lambda heard: reply(heard[-1].replace("12.", "13."))) as (gimbal, _):
        with pytest.raises(ExchangeError, match=r"13\.0000"):
            await gimbal.move(to(12, 6))


@pytest.mark.parametrize(("code", "kind"), [(-5, ExchangeError), (-9, DeviceError)])
async def test_a_controller_timeout_may_pass_but_a_refusal_does_not(code, kind):
    async with scripted(lambda heard: reply(heard[-1], code=code), 20) as (gimbal, _):
        with pytest.raises(DeviceError, match="controller") as error:
            await gimbal.read()
        assert type(error.value) is kind


@pytest.mark.parametrize(
    ("respond", "kind"),
    [
        (lambda heard: "", DeviceAbsentError),
        (lambda heard: "HTTP/1.1 400 Bad Request\r\n", DeviceError),
        (lambda heard: reply(heard[-1], "Rig Model: 1"), DeviceError),
    ],
)
@pytest.mark.usefixtures("virtual_time")
async def test_only_silence_is_absence(respond, kind):
    async with scripted(respond) as (gimbal, _):
        with pytest.raises(DeviceError) as error:
            await gimbal.identify()
        assert type(error.value) is kind


def daemon(heard, max_azimuth=450):
    """A rotator at zero that can do everything."""
    line = heard[-1]
    limits = {"Azimuth": (-180, max_azimuth), "Elevation": (0, 90)}
    ends = [(f"{n}: {a}.00", f"{n}: {b}.00") for n, (a, b) in limits.items()]
    if "dump_state" in line:
        return reply(line, *(text for a, b in ends for text in (f"Minimum {a}", f"Maximum {b}")))
    if "dump_caps" in line:
        can = [f"Can {what}:\tY" for what in ("set Position", "get Position", "Stop")]
        return reply(line, "".join(f"Min {a}\nMax {b}\n" for a, b in ends) + "\n".join([*can, ""]))
    return reply(line, "Azimuth: 0.00", "Elevation: 0.00") if "get_pos" in line else reply(line)


@pytest.mark.parametrize("lost", [1, 2, 3])
@pytest.mark.usefixtures("virtual_time")
async def test_identify_survives_the_loss_of_any_one_request(lost):
    async with scripted(lambda heard: "" if len(heard) == lost else daemon(heard)) as (gimbal, _):
        assert "azimuth -180 to 450" in await gimbal.identify()


@pytest.mark.parametrize("max_azimuth", [450, 360])
@pytest.mark.usefixtures("virtual_time")
async def test_a_link_dropped_while_idle_is_made_anew_but_only_to_the_same_rotator(max_azimuth):
    def respond(heard):
        return daemon(heard, 450 if len(heard) <= 3 else max_azimuth)

    async with scripted(respond, hang_up_after_s=60) as (gimbal, _):
        await gimbal.identify()
        await asyncio.sleep(90)
        if max_azimuth == 450:
            assert await azimuth_deg(gimbal) == 0
        else:
            await gimbal.stop()
            with pytest.raises(DeviceError, match="changed its model or limits"):
                await gimbal.move(to(1, 1))


@pytest.mark.usefixtures("virtual_time")
async def test_a_target_that_was_not_acknowledged_is_sent_again():
    async with scripted(lambda heard: "" if len(heard) == 2 else daemon(heard)) as (gimbal, lines):
        await gimbal.move(to(1, 1))
        with pytest.raises(ExchangeError):
            await gimbal.move(to(2, 2))
        for _ in range(2):
            await gimbal.move(to(1, 1))
        assert lines.qsize() == 3


async def test_a_stop_overtakes_an_unanswered_read_and_cancels_a_waiting_move():
    def respond(heard):
        if len(heard) == 2:
            return position(heard, 1) + reply(heard[-1])
        return reply(heard[-1]) if len(heard) > 2 else ""

    async with scripted(respond, 1000) as (gimbal, lines):
        calls = [asyncio.create_task(c) for c in (gimbal.read(), gimbal.move(to(1, 1)))]
        assert "get_pos" in await lines.get()
        stopping = asyncio.create_task(gimbal.stop())
        assert "stop" in await lines.get()
        calls[0].cancel()
        with pytest.raises(ExchangeError, match="stopped before"):
            await calls[1]
        await stopping
        assert "stop" in await lines.get()
        assert lines.empty()
