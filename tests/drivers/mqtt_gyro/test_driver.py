"""The driver against Mosquitto, fed by mosquitto_pub with text as firmware would print it."""

import asyncio
import subprocess

import pytest

from drivers import DeviceAbsentError, DeviceAlarmError, DeviceError, ExchangeError, LinkLostError
from drivers.links import MqttLink
from drivers.mqtt_gyro import MqttGyro
from drivers.streaming import Counters
from tests.mosquitto import mosquitto

TOPIC = "lab/gyro"


def line(number, status="ok", version=1):
    return (
        f'{{"version":{version},"seq":{number},"time_s":{100 + number / 16:.6f},'
        f'"rate_rad_s":[{number},0,-0.5],"status":"{status}"}}'
    )


@pytest.fixture(scope="module")
def server(program, tmp_path_factory):
    folder = tmp_path_factory.mktemp("mosquitto")
    with mosquitto(program, folder, password="correct-horse", tls=True) as running:
        yield running


@pytest.fixture
async def gyro(server):
    driver = MqttGyro(MqttLink(server.broker, timeout_s=20), TOPIC, timeout_s=0.2)
    await driver.open()
    yield driver
    await driver.close()
    await driver.close()


@pytest.fixture
def send(program, server, gyro):
    def seen():
        counters = gyro.counters
        return counters.accepted + counters.duplicates + counters.out_of_order + counters.malformed

    async def publish(*lines):
        expected = seen() + len(lines)
        command = [program("mosquitto_pub"), *server.client_arguments(), "-t", TOPIC, "-l"]
        text = "\n".join(lines) + "\n"
        await asyncio.to_thread(subprocess.run, command, input=text, text=True, check=True)
        async with asyncio.timeout(20):
            while seen() < expected:  # noqa: ASYNC110
                await asyncio.sleep(0.005)

    return publish


async def test_a_slow_reader_gets_the_newest_rate_and_the_whole_angle_once(gyro, send):
    await send(line(0), line(1), line(1), "noise", line(4), line(2))
    assert "version 1" in await gyro.identify()
    reading = await gyro.read()
    assert reading.rate_rad_s == (4, 0, -0.5)
    assert reading.angle_rad == (13 / 16, 0, -0.125)
    assert gyro.counters == Counters(accepted=3, lost=2, duplicates=1, out_of_order=1, malformed=1)
    with pytest.raises(ExchangeError, match="no sample on 'lab/gyro'"):
        await gyro.read()


async def test_silence_is_absence(gyro):
    with pytest.raises(DeviceAbsentError, match="no sample"):
        await gyro.identify()


@pytest.mark.parametrize(
    ("text", "cause"), [("21.5 C", "not JSON"), (line(0, version=2), "version 2")]
)
async def test_foreign_messages_are_an_error_not_absence(gyro, send, text, cause):
    await send(text)
    with pytest.raises(DeviceError, match=cause) as caught:
        await gyro.identify()
    assert type(caught.value) is DeviceError


@pytest.mark.parametrize("status", ["saturated", "invalid"])
async def test_a_flag_is_not_hidden_by_a_newer_sample_once_reading_has_begun(gyro, send, status):
    await send(line(0, status), line(1))
    assert (await gyro.read()).rate_rad_s[0] == 1
    await send(line(2, status), line(3))
    with pytest.raises(DeviceAlarmError, match=f"sample 2 as {status}"):
        await gyro.read()
    await send(line(4))
    assert (await gyro.read()).rate_rad_s[0] == 4


async def test_a_lost_broker_ends_a_waiting_read(program, tmp_path):
    with mosquitto(program, tmp_path) as server:
        gyro = MqttGyro(MqttLink(server.broker, timeout_s=1000), TOPIC, timeout_s=1000)
        await gyro.open()
        asyncio.get_running_loop().call_soon(server.kill)
        for _ in range(2):
            with pytest.raises(LinkLostError, match="lost the connection"):
                await gyro.read()
        await gyro.close()


async def test_a_peek_leaves_the_sample_unread_and_shows_no_flagged_one(gyro, send):
    assert await gyro.peek() is None
    await send(line(0, "invalid"))
    assert await gyro.peek() is None
    await send(line(1))
    assert (await gyro.peek()).rate_rad_s == (1, 0, -0.5)
    assert await gyro.peek() == await gyro.read()


async def test_a_connection_lost_before_the_first_reading_is_made_anew(gyro, send):
    await gyro._link.close()
    await gyro.enable()
    await send(line(3))
    assert (await gyro.read()).rate_rad_s == (3, 0, -0.5)
