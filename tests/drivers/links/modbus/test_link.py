"""Opening, sharing and losing a link."""

import asyncio
import errno
import os
import socket
import time

import pytest
import serial

from drivers import DeviceAbsentError, DeviceError, LinkLostError
from drivers.links.modbus import ModbusLink
from tests import modbus_peer as wire
from tests.modbus_peer import its_address, rtu_link, scripted, silence

HOST = "127.0.0.1"


async def assert_an_error_not_absence(link, cause):
    with pytest.raises(DeviceError, match=cause) as caught:
        await link.open()
    assert type(caught.value) is DeviceError
    await link.close()


@pytest.mark.parametrize("ending", ["unplug", "close"])
async def test_a_request_fails_at_once_when_its_port_goes(ending):
    async with scripted(silence, timeout_s=1000) as (link, peer):
        waiting = asyncio.create_task(link.read(1, 1, 2))
        await peer.has_received(1)
        if ending == "unplug":
            peer.terminal.close()
        else:
            await link.close()
        for call in (waiting, link.write(1, 1, [0])):
            with pytest.raises(LinkLostError):
                await call


async def test_a_closed_link_does_not_reconnect_but_can_be_opened():
    async with scripted(its_address) as (link, _):
        await link.close()
        with pytest.raises(LinkLostError, match="not open"):
            await link.reconnect()
        await link.open()
        assert await link.read(1, 3, 2) == [0, 3]


async def test_no_port_and_a_refused_connection_are_absence(tmp_path):
    with pytest.raises(DeviceAbsentError, match="nothing at"):
        await rtu_link(tmp_path / "ttyUSB0").open()
    with socket.socket() as reserved:
        reserved.bind((HOST, 0))
        with pytest.raises(DeviceAbsentError, match="refused"):
            await ModbusLink.tcp(*reserved.getsockname(), timeout_s=20).open()


async def test_a_connection_that_is_never_accepted_is_absence():
    with socket.create_server((HOST, 0), backlog=0) as full, socket.socket() as filler:
        filler.connect(full.getsockname())
        with pytest.raises(DeviceAbsentError, match="no answer"):
            await ModbusLink.tcp(*full.getsockname(), timeout_s=0.1).open()


async def test_a_busy_port_is_an_error():
    async with scripted(silence) as (link, _):
        await assert_an_error_not_absence(rtu_link(link.name), "busy")


async def test_a_forbidden_port_is_an_error(monkeypatch, tmp_path):
    def forbid(*_):  # File modes would not stop root.
        raise PermissionError(errno.EACCES, "Permission denied")

    with monkeypatch.context() as patch:
        patch.setattr(serial.serialposix.os, "open", forbid)
        await assert_an_error_not_absence(rtu_link(tmp_path / "ttyUSB0"), "dialout")


async def test_a_shared_link_stays_open_for_its_last_user_and_refuses_an_id_twice():
    async with scripted(its_address) as (link, _):
        await link.open(4)
        with pytest.raises(DeviceError, match="have id 4"):
            await link.open(3, 4)
        await link.close(4)
        assert await link.read(1, 3, 2) == [0, 3]
        await link.open(4)
        await link.close(4)


@pytest.mark.parametrize("echo", [False, True])
async def test_rtu_over_a_socket_uses_no_blocking_call(monkeypatch, echo):
    async def serve(reader, writer):
        request = await reader.readexactly(8)
        assert request == wire.READ_POSITION
        writer.write(request * echo + wire.POSITION_MINUS_2500)
        await reader.readexactly(8)
        writer.close()

    monkeypatch.delattr(time, "sleep")
    monkeypatch.delattr(socket, "create_connection")
    async with await asyncio.start_server(serve, HOST, 0) as server:
        link = rtu_link(f"socket://{HOST}:{server.sockets[0].getsockname()[1]}", echo=echo)
        await link.open()
        assert await link.read(1, 0xCC, 2) == [0xFFFF, 0xF63C]
        with pytest.raises(LinkLostError):
            await link.read(1, 0xCC, 2)
        await link.close()


@pytest.mark.parametrize("url", ["socket://127.0.0.1", "socket://127.0.0.1:x", "loop://"])
async def test_a_bad_port_url_is_an_error(url):
    await assert_an_error_not_absence(rtu_link(url), "cannot open")


async def test_a_real_port_is_asked_for_low_latency_and_a_refusal_is_logged(monkeypatch, caplog):
    async with scripted(its_address) as (link, _):
        assert not caplog.records
        await link.close()
        with monkeypatch.context() as patch:
            patch.setattr(os.path, "realpath", lambda _: "/dev/ttyUSB0")
            await link.open()
        assert "refused low-latency mode" in caplog.text
        assert await link.read(1, 3, 2) == [0, 3]
