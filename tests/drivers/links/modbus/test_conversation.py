"""Pairing replies with requests."""

import asyncio
import time
from contextlib import asynccontextmanager

import pytest

from drivers import DeviceError, ExchangeError, LinkLostError
from drivers.links import tapping
from drivers.links.modbus import ModbusLink, NoReplyError, RefusedError
from tests import modbus_peer as wire
from tests.modbus_peer import framed, hexes, its_address, rtu_link, scripted, silence, values_reply

HOST = "127.0.0.1"
SHORT_S = 0.25


@asynccontextmanager
async def tcp_peer(script):
    async def serve(reader, writer):
        await script(reader, writer)
        writer.close()
        finished.set()

    finished = asyncio.Event()
    async with await asyncio.start_server(serve, HOST, 0) as server:
        link = ModbusLink.tcp(HOST, server.sockets[0].getsockname()[1], timeout_s=SHORT_S)
        await link.open()
        yield link
        await link.close()
        await finished.wait()


async def test_requests_match_known_frames():
    replies = {wire.READ_POSITION: wire.POSITION_MINUS_2500, wire.RELATIVE_8500: wire.MOVE_REPLY}
    async with scripted(replies.get) as (link, peer):
        assert await link.read(1, 0xCC, 2) == [0xFFFF, 0xF63C]
        await link.write(1, 0x58, [0, 0, 0, 2, 0, 8500, 0, 2000, 0, 1500, 0, 1500, 0, 1000, 0, 1])
        assert peer.requests == list(replies)


async def test_two_devices_callers_get_their_own_answers_with_the_gap_between():
    arrivals = []

    def answer(request):
        arrivals.append(time.monotonic())
        return its_address(request)

    async with scripted(answer, gap_s=0.02) as (link, _):
        answers = await asyncio.gather(*(link.read(1 + at % 2, at, 2) for at in range(5)))
    assert answers == [[0, address] for address in range(5)]
    assert min(arrivals[i + 1] - arrivals[i] for i in range(4)) >= 0.02


async def test_a_late_reply_is_not_taken_for_the_next_answer(capfd):
    async with scripted(silence, timeout_s=SHORT_S) as (link, peer):
        with pytest.raises(NoReplyError, match=r"0x0001 of id 1.*no reply in 0\.25 s"):
            await link.read(1, 1, 2)
        assert len(peer.requests) == 1
        peer.answer = its_address
        asyncio.get_running_loop().call_later(0.03, peer.terminal.write, values_reply(1, 1))
        second = asyncio.create_task(link.read(1, 2, 2))
        await asyncio.sleep(0.02)
        assert len(peer.requests) == 1
        assert await second == [0, 2]
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("next_id", [1, 2])
async def test_a_cancelled_exchange_keeps_the_bus_until_its_reply(next_id):
    async with scripted(silence, timeout_s=1000) as (link, peer):
        first = asyncio.create_task(link.read(1, 1, 2))
        await peer.has_received(1)
        first.cancel()
        peer.answer = its_address
        second = asyncio.create_task(link.read(next_id, 2, 2))
        await asyncio.sleep(0.05)
        assert first.cancelled()
        assert len(peer.requests) == 1
        peer.terminal.write(values_reply(1, 1))
        assert await second == [0, 2]


@pytest.mark.parametrize(
    ("reply", "kind", "text"),
    [
        (values_reply(1, 1, 2), ExchangeError, "does not fit"),
        (values_reply(2, 1), ExchangeError, "no valid reply"),
        (wire.POSITION_MINUS_2500[:-1] + b"\0", ExchangeError, "only 01 03 04 ff"),
        (wire.READ_POSITION, ExchangeError, "set echo"),
        (framed(hexes("01 83 02")), RefusedError, "illegal address"),
        (framed(hexes("01 83 06")), ExchangeError, "busy"),
        (framed(hexes("01 83 0B")), NoReplyError, "gateway"),
    ],
)
async def test_a_bad_reply_is_named_and_the_next_exchange_works(reply, kind, text):
    async with scripted(lambda _: reply, timeout_s=SHORT_S) as (link, peer):
        with pytest.raises(kind, match=text) as caught:
            await link.read(1, 0xCC, 2)
        assert type(caught.value) is kind
        peer.answer = its_address
        assert await link.read(1, 7, 2) == [0, 7]


@pytest.mark.parametrize("echoed", ["0058 0002", "007C 0001"])
async def test_the_acknowledgement_of_another_write_is_refused(echoed):
    async with scripted(lambda _: framed(hexes("01 10" + echoed))) as (link, _):
        with pytest.raises(ExchangeError, match="does not fit"):
            await link.write(1, 0x7C, [0, 0])


async def test_an_adapters_echo_is_skipped_and_is_no_acknowledgement():
    async with scripted(lambda r: r + its_address(r), echo=True, timeout_s=SHORT_S) as (link, peer):
        assert await link.read(1, 9, 2) == [0, 9]
        peer.answer = lambda request: request
        with pytest.raises(NoReplyError):
            await link.write(1, 9, [1])


async def test_tcp_survives_a_malformed_reply_and_reports_a_hang_up():
    async def script(reader, writer):
        request = await reader.readexactly(12)
        writer.write(request[:4] + hexes("0005 01 03 04 0000"))
        await reader.readexactly(12)

    async with tcp_peer(script) as link:
        with pytest.raises(ExchangeError, match="does not fit"):
            await link.read(1, 1, 2)
        with pytest.raises(LinkLostError):
            await link.read(1, 1, 2)


async def test_refused_line_settings_are_an_error_and_leave_the_port_free():
    async with scripted(its_address) as (link, _):
        await link.close()
        with pytest.raises(DeviceError, match="parity") as held:
            await rtu_link(link.name, parity="X").open()
        await link.open()
        assert type(held.value) is DeviceError
        assert await link.read(1, 3, 2) == [0, 3]


async def test_tcp_drops_a_late_reply_by_its_transaction_id():
    async def script(reader, writer):
        first, second = await reader.readexactly(12), await reader.readexactly(12)
        for request in (first, second):
            writer.write(request[:4] + hexes("0005 01 03 02") + request[8:10])
        await reader.read()

    async with tcp_peer(script) as link:
        with pytest.raises(NoReplyError):
            await link.read(1, 11, 1)
        assert await link.read(1, 22, 1) == [22]


@pytest.mark.parametrize("stray", ["00", "01", "01 03 FA", "FF 01 03 04 00"])
async def test_stray_bytes_before_a_reply_cost_nothing(stray):
    async with scripted(lambda request: hexes(stray) + its_address(request)) as (link, _):
        assert [await link.read(1, address, 2) for address in (5, 6)] == [[0, 5], [0, 6]]


async def test_a_duplicate_that_outlasts_the_gap_is_not_the_next_answer():
    async with scripted(its_address, gap_s=0.2) as (link, peer):
        await link.read(1, 1, 2)
        second = asyncio.create_task(link.read(1, 2, 2))
        for byte in values_reply(1, 1):
            peer.terminal.write(bytes([byte]))
            await asyncio.sleep(0.03)
        assert len(peer.requests) == 1
        assert await second == [0, 2]


async def test_a_duplicate_handed_over_whole_is_not_the_next_answer():
    # At 300 baud the reply takes 0.33 s, far longer than the gap.
    async with scripted(its_address, baud=300, gap_s=0.001) as (link, peer):
        await link.read(1, 1, 2)
        second = asyncio.create_task(link.read(1, 2, 2))
        await asyncio.sleep(0.03)
        assert len(peer.requests) == 1
        peer.terminal.write(values_reply(1, 1))
        assert await second == [0, 2]


async def test_a_duplicate_that_comes_after_the_next_request_is_seen_through():
    replies = [values_reply(1, value) for value in (1, 1, 2, 2, 2)]
    async with scripted(lambda _: replies.pop(0), gap_s=0.001, timeout_s=1) as (link, peer):
        assert [await link.read(1, address, 2) for address in (1, 2)] == [[0, 1], [0, 2]]
        assert await link.read(1, 3, 2) == [0, 2]  # Equal values are confirmed, then believed.
        assert [request[3] for request in peer.requests] == [1, 2, 2, 3, 3]


async def test_an_unexpected_echo_is_named_even_when_the_reply_follows():
    async with scripted(lambda request: request + its_address(request)) as (link, _):
        with pytest.raises(ExchangeError, match="set echo"):
            await link.read(1, 9, 2)


async def test_function_6_must_be_answered_with_the_same_value():
    async with scripted(lambda _: hexes("01 06 6002 0010 37C6")) as (link, _):
        await link.write(1, 0x6002, [0x10], single=True)
        with pytest.raises(ExchangeError, match="does not fit"):
            await link.write(1, 0x6002, [0x40], single=True)


async def test_an_urgent_write_does_not_wait_out_a_dead_device_and_overtakes_a_command():
    def answer(request):
        return wire.acknowledgement(request) if request[0] == 1 else None

    async with scripted(answer, timeout_s=0.4) as (link, peer):
        dead = asyncio.create_task(link.read(2, 1, 2))
        command = asyncio.create_task(link.write(1, 0x58, [7]))
        stop = asyncio.create_task(link.write(1, 0x7C, [0, 0x20], urgent=True))
        await peer.has_received(2)
        assert not dead.done()
        outcomes = await asyncio.gather(dead, command, stop, return_exceptions=True)
        assert [type(outcome) for outcome in outcomes] == [ExchangeError, ExchangeError, type(None)]
        assert peer.requests[1:] == [wire.STOP, wire.STOP]


async def test_a_write_sent_out_of_turn_is_tapped_too():
    tapped = []
    with tapping(lambda direction, data: tapped.append(data)):
        async with scripted(silence) as (link, peer):
            calls = link.read(2, 1, 2), link.write(1, 0x7C, [0, 0x20], urgent=True)
            await asyncio.gather(*calls, return_exceptions=True)
    assert tapped == peer.requests
    assert tapped[1:] == [wire.STOP, wire.STOP]


async def test_a_cancelled_exchange_frees_the_bus_if_its_reply_comes_in_the_same_turn():
    async with scripted(silence, timeout_s=1000) as (link, peer):
        first = asyncio.create_task(link.read(1, 1, 2))
        await peer.has_received(1)
        first.cancel()
        link._bus._on_bytes("received", values_reply(1, 1))
        peer.answer = its_address
        assert await link.read(1, 2, 2) == [0, 2]
        assert first.cancelled()


async def test_a_cancelled_read_that_gets_a_duplicate_is_still_asked_again():
    async with scripted(its_address, gap_s=0.001, timeout_s=1) as (link, peer):
        await link.read(1, 1, 2)
        peer.answer = silence
        second = asyncio.create_task(link.read(1, 2, 2))
        await peer.has_received(2)
        second.cancel()
        peer.answer = its_address
        peer.terminal.write(values_reply(1, 1))
        assert await link.read(1, 3, 2) == [0, 3]
        assert [request[3] for request in peer.requests] == [1, 2, 2, 3]
