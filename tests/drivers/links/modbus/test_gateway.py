"""Gateways and serial servers: idle connections, silent ids, and mistakes in their settings."""

import asyncio
import time
from contextlib import asynccontextmanager, suppress
from functools import partial

import pytest
from pymodbus.client import AsyncModbusSerialClient, AsyncModbusTcpClient

from drivers import DeviceAbsentError, DeviceError, ExchangeError, LinkLostError
from drivers.links.modbus import ModbusLink, NoReplyError, Unit, Write, identifying
from tests.modbus_peer import Peer, hexes, its_address, rtu_link, scripted, silence, values_reply

HOST = "127.0.0.1"


def seven(request):
    """Id 1 alone answers: a read gets 7, and a write its acknowledgement."""
    body = hexes("01 03 02 0007") if request[7] == 3 else request[6:12]
    return request[:4] + len(body).to_bytes(2) + body if request[6] == 1 else b""


class Gateway:
    def __init__(self, answer):
        self.answer, self.clients, self.requests = answer, [], []
        self.forgotten = set()
        self.resets_forgotten = False
        self.serving = []

    async def serve(self, reader, writer):
        self.clients.append(writer)
        self.serving.append(asyncio.current_task())
        with suppress(ConnectionError):
            while request := await reader.read(256):
                if writer not in self.forgotten:
                    self.requests.append(request)
                    writer.write(self.answer(request))
                elif self.resets_forgotten:
                    break
        writer.close()


@asynccontextmanager
async def gateway(answer=seven, make=lambda port: ModbusLink.tcp(HOST, port, timeout_s=0.25)):
    peer = Gateway(answer)
    async with await asyncio.start_server(peer.serve, HOST, 0) as peer.server:
        link = make(peer.server.sockets[0].getsockname()[1])
        await link.open()
        try:
            yield link, peer
        finally:
            await link.close()
            await asyncio.gather(*peer.serving)


@pytest.mark.parametrize("is_rtu", [False, True])
async def test_a_connection_closed_while_idle_is_made_again_and_that_is_said(caplog, is_rtu):
    over_rtu = its_address, lambda port: rtu_link(f"socket://{HOST}:{port}")
    async with gateway(*over_rtu * is_rtu) as (link, peer):
        await link.read(1, 7, 1 + is_rtu)
        await asyncio.sleep(60)
        peer.clients[0].close()
        await asyncio.sleep(1)
        assert (await link.read(1, 7, 1 + is_rtu))[-1] == 7
        assert len(peer.requests) == 2
    assert "closed while idle" in caplog.text


async def test_a_connection_closed_while_in_use_is_lost():
    async with gateway() as (link, peer):
        await link.read(1, 0, 1)
        peer.clients[0].close()
        await asyncio.sleep(0.1)
        with pytest.raises(LinkLostError):
            await link.read(1, 0, 1)


async def test_a_gateway_that_went_away_while_idle_is_lost_and_not_absent():
    async with gateway() as (link, peer):
        await asyncio.sleep(60)
        peer.server.close()
        peer.clients[0].close()
        await asyncio.sleep(1)
        with pytest.raises(LinkLostError, match="refused"):
            await link.read(1, 0, 1)


@pytest.mark.parametrize("resets", [False, True])
async def test_after_a_forgotten_connection_only_a_read_or_a_stop_is_repeated(resets):
    async with gateway() as (link, peer):
        peer.resets_forgotten = resets

        async def forget():
            await link.read(1, 0, 1)
            await asyncio.sleep(60)
            peer.forgotten.update(peer.clients)
            peer.requests.clear()

        await forget()
        assert await link.read(1, 0, 1) == [7]
        await forget()
        await Unit("wheel", link, 1).halt([Write(9, [0])])
        assert peer.requests
        await forget()
        with pytest.raises(ExchangeError, match="idle"):
            await link.write(1, 9, [5])
        assert await link.read(1, 0, 1) == [7]
        assert len(peer.requests) == 1


async def test_one_live_unit_is_found_among_five_silent_ids():
    async def identify(device_id):
        with identifying("a test"):
            return await Unit("unit", link, device_id).read(0, 1)

    async with gateway() as (link, peer):
        found = await asyncio.gather(*map(identify, (2, 3, 4, 5, 6, 1)), return_exceptions=True)
        assert [type(each) for each in found] == [*5 * [DeviceAbsentError], list]
        assert await link.read(1, 0, 1) == [7]
        assert len(peer.clients) == 1


async def test_a_connection_that_falls_silent_is_replaced(caplog):
    async with gateway() as (link, peer):
        await link.read(1, 0, 1)
        peer.forgotten.update(peer.clients)
        for _ in range(4):
            with pytest.raises(NoReplyError):
                await link.read(1, 0, 1)
        assert await link.read(1, 0, 1) == [7]
    assert "silent for 4 requests" in caplog.text


@pytest.mark.parametrize(
    ("answer", "text"),
    [
        (lambda request: b"\x12\x34" + seven(request)[2:], "transaction id 4660, not 1;"),
        (lambda _: values_reply(1, 7), "speaks Modbus TCP"),
    ],
)
async def test_a_wrong_tcp_reply_is_named_without_blaming_the_wiring(answer, text):
    async with gateway(answer) as (link, _):
        with pytest.raises(ExchangeError, match=text) as caught:
            await link.read(1, 0, 1)
        assert "wiring" not in str(caught.value)


async def test_a_device_that_leaves_the_transaction_id_at_0_is_heard():
    async with gateway(lambda request: bytes(2) + seven(request)[2:]) as (link, _):
        assert await link.read(1, 0, 1) == [7]


async def test_a_device_slower_than_the_timeout_is_not_absent():
    def answer(request):
        if len(peer.requests) == 2:
            return seven(peer.requests[0])
        return b""

    async with gateway(answer) as (link, peer):
        with pytest.raises(DeviceError, match="late reply") as caught, identifying("a test"):
            await Unit("unit", link, 1).read(0, 1)
        assert type(caught.value) is DeviceError


async def test_only_a_units_first_read_is_tried_twice():
    async with scripted(silence, timeout_s=0.25) as (link, peer):
        peer.answer = lambda request: its_address(request) if len(peer.requests) == 2 else None
        unit = Unit("unit", link, 1)
        assert await unit.read(5, 2) == [0, 5]
        assert not unit.failing
        with pytest.raises(NoReplyError):
            await unit.read(5, 2)
        assert len(peer.requests) == 3


async def test_time_on_a_slow_wire_does_not_count_against_the_timeout():
    # At 300 baud, 8 bytes out and 9 back take 0.62 s.
    async with scripted(silence, baud=300, timeout_s=0.25) as (link, peer):
        asyncio.get_running_loop().call_later(0.8, peer.terminal.write, values_reply(1, 1))
        assert await link.read(1, 1, 2) == [0, 1]
        started_s = time.monotonic()
        with pytest.raises(NoReplyError):
            await link.read(1, 1, 2)
        assert time.monotonic() - started_s == pytest.approx(0.87, abs=0.01)


async def test_an_echo_behind_a_stray_byte_does_not_acknowledge_a_stop():
    async with scripted(lambda request: b"\0" + request, echo=True, timeout_s=0.25) as (link, _):
        with pytest.raises(ExchangeError):
            await link.write(1, 0x6002, [0x40], single=True)


async def test_a_link_can_be_described_by_a_pymodbus_client():
    def make(port):
        return ModbusLink("mine", partial(AsyncModbusTcpClient, HOST, port=port), 1.0)

    async with gateway(make=make) as (link, _):
        assert await link.read(1, 0, 1) == [7]
    peer = Peer(its_address)
    link = ModbusLink("mine", partial(AsyncModbusSerialClient, peer.terminal.open()), 1.0)
    await link.open()
    assert await link.read(1, 3, 2) == [0, 3]
    await link.close()
    peer.terminal.close()
