"""Serial lines behind a TCP server, which is the real ser2net where that is what matters."""

import asyncio
import socket
from contextlib import asynccontextmanager

import pytest

from drivers import DeviceAbsentError, LinkLostError
from drivers.links import SerialLink, TcpLink
from drivers.links.serial_ports import ServerGreeting
from tests.modbus_peer import Peer, its_address, rtu_link

HOST = "127.0.0.1"


@asynccontextmanager
async def ser2net(executable, accepter, device, folder):
    """Gives a link that has the port."""
    with socket.create_server((HOST, 0)) as spare:
        port = spare.getsockname()[1]
    (config := folder / "ser2net.yaml").write_text(
        f"connection: &line\n  accepter: {accepter},{HOST},{port}\n"
        f"  connector: serialdev(nouucplock),{device},115200n81,local\n"
    )
    process = await asyncio.create_subprocess_exec(executable, "-n", "-c", config)
    link = rtu_link(f"socket://{HOST}:{port}")
    try:
        while process.returncode is None:
            try:
                await link.open()
                break
            except DeviceAbsentError:
                await asyncio.sleep(0.02)
        yield link
    finally:
        await link.close()
        process.kill()
        await process.wait()


@pytest.fixture
async def device():
    peer = Peer(its_address)
    if "://" in (path := peer.terminal.open()):
        peer.terminal.close()
        pytest.skip("ser2net needs a pseudo-terminal")
    yield path
    peer.terminal.close()


async def assert_refused(address, text):
    plain = SerialLink(address, 115200)
    await plain.open()
    with pytest.raises(LinkLostError, match=text):
        await plain.read()
    await plain.close()


async def test_ser2net_passes_0xff_in_raw_mode_and_a_second_client_is_told_it_is_busy(
    program, device, tmp_path
):
    async with ser2net(program("ser2net"), "tcp", device, tmp_path) as link:
        assert await link.read(1, 0xFFFF, 2) == [0, 0xFFFF]
        second = rtu_link(link.name)
        await second.open()
        with pytest.raises(LinkLostError, match="busy"):
            await second.read(1, 1, 2)
        await second.close()
        await assert_refused(link.name, "busy")


@pytest.mark.parametrize("accepter", ["telnet,tcp", "telnet(rfc2217),tcp"])
async def test_ser2net_in_telnet_mode_is_refused(program, device, tmp_path, accepter):
    async with ser2net(program("ser2net"), accepter, device, tmp_path) as link:
        with pytest.raises(LinkLostError, match="speaks telnet"):
            await link.read(1, 1, 2)


async def test_a_plain_serial_link_refuses_telnet_too():
    def greet(_, writer):
        writer.write(bytes.fromhex("fffb03 fffd03 fffb01 fffe01"))
        writer.close()

    async with await asyncio.start_server(greet, HOST, 0) as server:
        await assert_refused(f"socket://{HOST}:{server.sockets[0].getsockname()[1]}", "telnet")


async def test_the_system_is_asked_to_keep_both_kinds_of_connection_alive():
    with socket.create_server((HOST, 0)) as server:
        port = server.getsockname()[1]
        tcp, line = TcpLink(HOST, port, timeout_s=20), SerialLink(f"socket://{HOST}:{port}", 9600)
        await asyncio.gather(tcp.open(), line.open())
        ends = tcp._connection.transport.get_extra_info("socket"), line._handle
        assert all(end.getsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE) for end in ends)
        await asyncio.gather(tcp.close(), line.close())


async def test_ser2net_without_its_device_says_so(program, tmp_path):
    async with ser2net(program("ser2net"), "tcp", tmp_path / "none", tmp_path) as link:
        with pytest.raises(LinkLostError, match="cannot open its port"):
            await link.read(1, 1, 2)


@pytest.mark.parametrize(
    ("data", "is_telnet"),
    [
        ("fffb03 fffb01 fffe01 fffd00", True),
        ("fffb12 fffd03 fffc77", False),
        ("90 fffb01" * 9, False),
    ],
)
def test_a_greeting_may_come_in_pieces_and_a_gyros_small_rates_are_not_one(data, is_telnet):
    greeting = ServerGreeting()
    for byte in bytes.fromhex(data):
        greeting.hear(bytes([byte]))
    assert bool(greeting.complaint) == is_telnet


@pytest.mark.usefixtures("virtual_time")
@pytest.mark.parametrize("quiet_s", [0.1, 60.0])
async def test_the_next_turn_connects_again_only_if_the_line_was_closed_while_idle(caplog, quiet_s):
    async def serve(reader, writer):
        writer.write(await reader.read(9))
        await asyncio.sleep(quiet_s)
        writer.close()

    async def round_trip(data):
        async with link.turn():
            link.write(data)
            return await link.read()

    async with await asyncio.start_server(serve, HOST, 0) as server:
        link = SerialLink(f"socket://{HOST}:{server.sockets[0].getsockname()[1]}", 9600)
        await link.open()
        assert await round_trip(b"one") == b"one"
        await asyncio.sleep(quiet_s + 0.1)
        if quiet_s > 1.0:
            assert await round_trip(b"two") == b"two"
            assert "closed while idle" in caplog.text
        else:
            with pytest.raises(LinkLostError, match="has gone"):
                await round_trip(b"two")
        await link.close()
        await asyncio.sleep(quiet_s + 0.1)
