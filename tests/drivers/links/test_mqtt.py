import asyncio
import logging
import re
import socket
import subprocess
import time
from contextlib import asynccontextmanager
from dataclasses import replace

import pytest
import trustme

from drivers import DeviceAbsentError, DeviceError, ExchangeError, LinkLostError
from drivers.links import Broker, MqttLink
from drivers.links.mqtt.link import QUEUE_LENGTH
from tests.mosquitto import HOST, mosquitto, reserved_port

pytestmark = pytest.mark.usefixtures("leaves_nothing_behind")

PASSWORD = "correct-horse"
CONNACK = bytes.fromhex("20020000")


@asynccontextmanager
async def opened(broker, timeout_s=20):
    link = MqttLink(broker, timeout_s=timeout_s)
    await link.open()
    try:
        yield link
    finally:
        await link.close()


@asynccontextmanager
async def scripted(script):
    """A server that runs `script` on its one connection, then hangs up."""
    finished = asyncio.Event()

    async def serve(reader, writer):
        await script(reader, writer)
        writer.close()
        finished.set()

    async with await asyncio.start_server(serve, HOST, 0) as server:
        yield Broker(HOST, server.sockets[0].getsockname()[1])
        await asyncio.wait_for(finished.wait(), 20)


async def stay_silent(reader, writer):
    await reader.read()


async def assert_an_error_not_absence(broker, cause):
    with pytest.raises(DeviceError, match=cause) as caught:
        await MqttLink(broker, timeout_s=20).open()
    assert type(caught.value) is DeviceError
    return caught.value


@pytest.mark.parametrize(
    "security",
    [{}, {"password": PASSWORD}, {"password": PASSWORD, "tls": True}, {"client_certificate": True}],
)
async def test_messages_pass_through_mosquitto(program, tmp_path, security):
    large = bytes(8_000_000)  # More than the socket takes in one write.
    with mosquitto(program, tmp_path, **security) as server:
        async with opened(server.broker) as link:
            await link.subscribe("lab/+")
            for payload in (b"\x00one", large):
                await link.publish("lab/a", payload)
                assert await link.receive() == ("lab/a", payload)
            sock = link._client._client.socket()
            assert sock.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)


async def test_a_broker_that_wants_a_client_id_admits_two_links_at_once(program, tmp_path):
    with mosquitto(program, tmp_path, settings=["allow_zero_length_clientid false"]) as server:
        async with opened(server.broker) as first, opened(server.broker) as second:
            await first.subscribe("a")
            await second.publish("a", b"hello")
            assert await first.receive() == ("a", b"hello")
        log = (tmp_path / "mosquitto.log").read_text()
    # What every broker must accept: MQTT 3.1.1, section 3.1.3.1.
    assert len(set(re.findall(r" as ([0-9a-zA-Z]{1,23}) ", log))) == 2


@pytest.mark.usefixtures("virtual_time")
async def test_an_idle_link_is_kept_alive_and_says_goodbye(monkeypatch):
    async def drop_when_quiet(reader, writer):
        await reader.read(1024)
        writer.write(CONNACK)
        while packet := await asyncio.wait_for(reader.read(2), 45):
            heard.append(packet.hex())
            writer.write(b"\xd0\x00" * (packet == b"\xc0\x00"))

    heard = []
    monkeypatch.setattr("paho.mqtt.client.time_func", time.monotonic)
    async with scripted(drop_when_quiet) as broker, opened(broker) as link:
        await asyncio.sleep(99)
        assert link.is_open
    assert heard == ["c000"] * 3 + ["e000"]


async def test_bytes_that_break_the_parser_end_the_link():
    async def send_a_short_acknowledgement(reader, writer):
        await reader.read(1024)
        writer.write(CONNACK)
        await reader.read(1024)
        writer.write(b"\x90\x01\x00")
        await reader.read()

    async with scripted(send_a_short_acknowledgement) as broker, opened(broker) as link:
        with pytest.raises(LinkLostError):
            await link.subscribe("t")


async def test_retained_messages_are_neither_taken_nor_left(program, tmp_path):
    with mosquitto(program, tmp_path) as server:
        command = [program("mosquitto_pub"), *server.client_arguments(), "-q", "1"]
        await asyncio.to_thread(subprocess.check_call, [*command, "-r", "-t", "a", "-m", "old"])
        for _ in range(2):
            async with opened(server.broker) as link:
                await link.subscribe("#")
                await link.publish("b", b"new")
                assert await link.receive() == ("b", b"new")
                assert link.retained_dropped == 1


async def test_a_full_queue_drops_its_oldest_messages():
    async def flood(reader, writer):
        await reader.read(1024)
        writer.write(CONNACK)
        for number in range(QUEUE_LENGTH + 5):
            writer.write(b"\x30\x05\x00\x01t" + number.to_bytes(2))
        packet = await reader.read(1024)
        writer.write(b"\x90\x03" + packet[2:4] + b"\x00")
        await reader.read()

    async with scripted(flood) as broker, opened(broker) as link:
        await link.subscribe("t")
        assert link.overflow_dropped == 5
        assert (await link.receive()).payload == (5).to_bytes(2)


async def test_a_refused_connection_is_absence():
    with reserved_port() as port, pytest.raises(DeviceAbsentError, match="refused the connection"):
        await MqttLink(Broker(HOST, port), timeout_s=20).open()


@pytest.mark.parametrize("tls", [False, True])
async def test_silence_is_absence(tls):
    async with scripted(stay_silent) as broker:
        with pytest.raises(DeviceAbsentError, match="no answer"):
            await MqttLink(replace(broker, tls=tls), timeout_s=0.2).open()


@pytest.mark.parametrize("delay_s", [0, 0.05])
async def test_a_cancelled_open_closes_its_socket(delay_s):
    async with scripted(stay_silent) as broker:
        opening = asyncio.create_task(MqttLink(broker, timeout_s=1000).open())
        await asyncio.sleep(delay_s)
        opening.cancel()
        with pytest.raises(asyncio.CancelledError):
            await opening


async def test_another_kind_of_server_is_an_error():
    async def answer_as_http(reader, writer):
        await reader.read(1024)
        writer.write(b"HTTP/1.1 400 Bad Request\r\n\r\n")

    async with scripted(answer_as_http) as broker:
        await assert_an_error_not_absence(broker, "not be an MQTT broker")


async def test_an_unresolvable_name_is_an_error(monkeypatch):
    def fail(*_):
        raise socket.gaierror(socket.EAI_NONAME, "Name or service not known")

    monkeypatch.setattr(socket, "getaddrinfo", fail)
    await assert_an_error_not_absence(Broker("broker.invalid", 1883), "resolve.*broker.invalid")


async def test_bad_credentials_are_named_and_the_password_is_not(program, tmp_path, caplog):
    caplog.set_level(logging.DEBUG)
    with mosquitto(program, tmp_path, password=PASSWORD) as server:
        wrong = replace(server.broker, password="wrong-horse")
        error = await assert_an_error_not_absence(wrong, "refused user 'bench': Not authorized")
        await assert_an_error_not_absence(Broker(HOST, wrong.port), "no user name")
    assert "horse" not in f"{error!r} {wrong} {wrong!r} {caplog.text}"


async def test_each_tls_mistake_is_named(program, tmp_path):
    stranger = tmp_path / "stranger.pem"
    trustme.CA().cert_pem.write_to_path(stranger)
    with mosquitto(program, tmp_path, client_certificate=True) as server:
        good = server.broker
        for broker, cause in [
            (replace(good, ca_file=stranger), "TLS.*certificate verify failed"),
            (replace(good, host="localhost"), "TLS.*mismatch"),
            (replace(good, cert_file=None, key_file=None), "TLS"),
            (replace(good, ca_file=tmp_path / "missing.pem"), "missing.pem"),
            (replace(good, cert_file=None), "no certificate file"),
            (replace(good, tls=False), "TLS is off"),
            (Broker(HOST, good.port), "may require TLS"),
        ]:
            await assert_an_error_not_absence(broker, cause)
    with mosquitto(program, tmp_path) as server:
        await assert_an_error_not_absence(replace(server.broker, tls=True), "TLS.*failed")


@pytest.mark.parametrize(
    ("reply", "error", "text"),
    [
        ("refuse", DeviceError, "refused to subscribe to 't'"),
        ("ignore", ExchangeError, "no answer"),
        ("hang up", LinkLostError, "lost the connection"),
    ],
)
@pytest.mark.usefixtures("virtual_time")
async def test_a_failed_subscription_names_its_cause(reply, error, text):
    async def script(reader, writer):
        await reader.read(1024)
        writer.write(CONNACK)
        packet = await reader.read(1024)
        if reply == "refuse":
            writer.write(b"\x90\x03" + packet[2:4] + b"\x80")
        if reply != "hang up":
            await reader.read()

    async with scripted(script) as broker, opened(broker) as link:
        with pytest.raises(error, match=text):
            await link.subscribe("t")


async def test_a_lost_broker_fails_every_call(program, tmp_path):
    with mosquitto(program, tmp_path) as server:
        async with opened(server.broker, 1000) as link:
            waiting = asyncio.create_task(link.receive())
            await asyncio.sleep(0)
            server.kill()
            for call in (waiting, *(link.publish("t", b"") for _ in range(2)), link.subscribe("t")):
                with pytest.raises(LinkLostError):
                    await call


async def test_a_bad_topic_is_named_and_the_link_can_be_reopened(program, tmp_path):
    with mosquitto(program, tmp_path) as server:
        async with opened(server.broker) as link:
            with pytest.raises(DeviceError, match="wildcards"):
                await link.publish("a/#", b"")
            await link.close()
            await link.open()
            await link.subscribe("a")
            await link.publish("a", b"again")
            assert await link.receive() == ("a", b"again")
