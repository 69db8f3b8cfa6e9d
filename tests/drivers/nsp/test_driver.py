"""The driver against a peer that only replays literal bytes."""

import asyncio
import re
from math import nan

import pytest

from drivers import DeviceAbsentError, DeviceError, ExchangeError, LinkLostError
from drivers.links import SerialLink
from drivers.nsp import NspWheel
from sim_fallback.emulators import SerialPort
from tests.drivers.nsp import frames as f

pytestmark = pytest.mark.usefixtures("virtual_time")

SHORT_S, LONG_S = 0.25, 60.0


class Peer:
    """Answers the n-th frame that it hears with the n-th reply, and then with silence."""

    def __init__(self):
        self.replies, self.heard, self.wheels = [], [], []
        self.terminal = SerialPort(self._hear)
        self.link = SerialLink(self.terminal.open(), 115200)
        self._bytes = b""
        self._news = asyncio.Event()

    def _hear(self, data):
        self._bytes += data
        for request in re.findall(rb"\xc0[^\xc0]+\xc0", self._bytes)[len(self.heard) :]:
            self.heard.append(request)
            self.terminal.write(self.replies.pop(0) if self.replies else b"")
        self._news.set()

    async def has_heard(self, count):
        async with asyncio.timeout(10):
            while len(self.heard) < count:
                self._news.clear()
                await self._news.wait()

    async def wheel(self, *replies, timeout_s=LONG_S, address=0x20, model="RW4-12"):
        self.replies += replies
        wheel = NspWheel(
            self.link, model=model, address=address, timeout_s=timeout_s, now=lambda: 7.0
        )
        self.wheels.append(wheel)
        await wheel.open()
        return wheel

    async def abandon(self, call):
        task = asyncio.create_task(call)
        await self.has_heard(len(self.heard) + 1)
        await cancel(task)


async def cancel(task):
    task.cancel()
    with pytest.raises(asyncio.CancelledError):
        await task


@pytest.fixture
async def peer():
    peer = Peer()
    yield peer
    for wheel in peer.wheels:
        await wheel.close()
    peer.terminal.close()


@pytest.mark.parametrize("echo", [False, True])
async def test_a_whole_session_sends_exactly_the_known_frames(peer, echo):
    script = [
        (f.PING, f.BOOTLOADER),
        (f.PING, f.BOOTLOADER),
        (f.INIT, f.INIT_ACK),
        (f.IDLE, f.IDLE_ACK),
        (f.TORQUE, f.TORQUE_ACK),
        (f.READ, b"\x00\xdb" + f.SPEED_IS_100),
        (f.IDLE, f.IDLE_ACK),
    ]
    wheel = await peer.wheel(*(request * echo + reply for request, reply in script))
    assert await wheel.identify() == f.BOOTLOADER_TEXT
    assert peer.heard == [f.PING]
    await wheel.enable()
    await wheel.set_torque(0.05)
    assert await wheel.read() == (7.0, 100.0)
    await wheel.stop()
    assert peer.heard == [request for request, _ in script]


async def test_a_running_application_is_not_started_again(peer):
    await (await peer.wheel(f.APPLICATION, f.IDLE_ACK)).enable()
    assert peer.heard == [f.PING, f.IDLE]


async def test_a_slow_start_is_waited_for(peer):
    replies = f.BOOTLOADER, f.INIT_ACK, f.IDLE_NACK, b"", f.APPLICATION, f.IDLE_ACK
    await (await peer.wheel(*replies, timeout_s=SHORT_S)).enable()
    assert peer.heard == [f.PING, f.INIT, f.IDLE, f.IDLE, f.PING, f.IDLE]


async def test_an_application_that_never_starts_is_an_error(peer):
    wheel = await peer.wheel(f.BOOTLOADER, f.INIT_ACK, *[f.IDLE_NACK] * 9)
    with pytest.raises(DeviceError, match="bootloader"):
        await wheel.enable()


@pytest.mark.parametrize("reply", [b"", f.PING, f.frame("11 21 a0", b"RW4-12")])
async def test_silence_an_echo_or_a_neighbour_is_absence(peer, reply):
    with pytest.raises(DeviceAbsentError, match="did not answer PING"):
        await (await peer.wheel(reply, timeout_s=SHORT_S)).identify()


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (f.frame("11 20 a0", b"SS-411 Sun Sensor"), "not the RW4-12 wheel.*SS-411"),
        (f.frame("11 20 a0", b"RW4-120"), "not the RW4-12 wheel"),
        (f.frame("11 20 80"), "refused PING"),
        (b"login: ", "7 bytes came that are not NSP"),
        (f.BOOTLOADER.replace(b"159", b"158"), "not NSP"),
    ],
)
async def test_something_else_answering_is_not_absence(peer, reply, cause):
    with pytest.raises(DeviceError, match=cause) as caught:
        await (await peer.wheel(reply, timeout_s=SHORT_S)).identify()
    assert caught.type is DeviceError


async def test_stop_accepts_a_refusal_only_from_the_bootloader(peer):
    wheel = await peer.wheel(f.IDLE_NACK, f.BOOTLOADER, f.IDLE_NACK, f.APPLICATION)
    await wheel.stop()
    with pytest.raises(DeviceError, match="refused to idle"):
        await wheel.stop()


@pytest.mark.parametrize("data", ["15 00 00 c0 7f", "15 00 00 80 7f", "15 00", "16 00 00 c8 42"])
async def test_a_bad_reading_is_refused_and_the_next_is_good(peer, data):
    wheel = await peer.wheel(f.frame("11 20 a7" + data), f.APPLICATION, f.SPEED_IS_100)
    with pytest.raises(ExchangeError):
        await wheel.read()
    assert (await wheel.read()).speed_rad_s == 100.0


async def test_a_non_finite_torque_never_reaches_the_wire(peer):
    wheel = await peer.wheel(f.SPEED_IS_100)
    with pytest.raises(ValueError, match="finite"):
        await wheel.set_torque(nan)
    await wheel.read()
    assert peer.heard == [f.READ]


@pytest.mark.parametrize("late", [f.SPEED_IS_2, b""])
@pytest.mark.parametrize("cancelled", [False, True])
async def test_a_late_or_lost_reply_does_not_shift_the_answers(peer, late, cancelled):
    wheel = await peer.wheel(b"", late + f.APPLICATION, f.SPEED_IS_100, timeout_s=SHORT_S)
    if cancelled:
        await peer.abandon(wheel.read())
    else:
        with pytest.raises(ExchangeError, match=r"READ_FILE within 0\.25 s"):
            await wheel.read()
    assert (await wheel.read()).speed_rad_s == 100.0
    assert peer.heard == [f.READ, f.PING, f.READ]


async def test_a_late_ping_does_not_vouch_for_a_later_request(peer):
    backlog = f.APPLICATION, f.SPEED_IS_2 + f.APPLICATION, f.APPLICATION + f.SPEED_IS_100
    wheel = await peer.wheel(b"", b"", *backlog)
    await peer.abandon(wheel.identify())
    await peer.abandon(wheel.read())
    assert (await wheel.read()).speed_rad_s == 100.0


@pytest.mark.parametrize("prompt", [True, False])
async def test_a_duplicated_reading_is_dropped_even_if_it_follows_the_next_request(peer, prompt):
    first, second = (f.SPEED_IS_2, b"") if prompt else (b"", f.SPEED_IS_2)
    wheel = await peer.wheel(f.SPEED_IS_2 + first, second + f.APPLICATION, f.SPEED_IS_100)
    assert [(await wheel.read()).speed_rad_s for _ in range(2)] == [2.0, 100.0]


async def test_a_duplicated_acknowledgement_does_not_confirm_a_stop(peer):
    wheel = await peer.wheel(f.TORQUE_ACK, f.TORQUE_ACK, timeout_s=SHORT_S)
    await wheel.set_torque(0.05)
    with pytest.raises(ExchangeError):
        await wheel.stop()


async def test_speeds_are_sent_as_the_known_frames(peer):
    wheel = await peer.wheel(*[f.frame("11 20 a8")] * 2)
    await wheel.set_speed(-2.0)
    await wheel.set_speed(81.0)
    assert peer.heard == [f.SPEED_MINUS_2, f.SPEED_81]


@pytest.mark.parametrize("running", [False, True])
async def test_a_legacy_wheel_is_started_only_if_it_refuses_idle(peer, running):
    idle, ack = f.frame("3e 11 88", bytes(6)), f.frame("11 3e a8")
    start = [(idle, f.frame("11 3e 88", bytes(6))), (f.OLDER_INIT, f.frame("11 3e a1"))]
    script = [
        (f.frame("3e 11 80"), f.frame("11 3e a0", b"Wheel")),
        *([] if running else start),
        (idle, ack),
        (f.OLDER_SPEED, ack),
        (f.frame("3e 11 88 00 16 00 00 80 3f"), ack),
        (f.frame("3e 11 87 05"), f.frame("11 3e a7 05 00 00 c8 42")),
    ]
    wheel = await peer.wheel(*(reply for _, reply in script), address=0x3E, model="legacy")
    await wheel.enable()
    await wheel.set_speed(100.0)
    await wheel.set_torque(1.0)
    assert await wheel.read() == (7.0, 100.0)
    assert peer.heard == [request for request, _ in script]


@pytest.mark.parametrize("text", [f.BOOTLOADER_TEXT, "RW-0.003 Wheel", "SS-411"])
async def test_the_legacy_map_is_refused_for_a_product_known_not_to_have_it(peer, text):
    wheel = await peer.wheel(f.frame("11 20 a0", text.encode()), model="legacy")
    with pytest.raises(DeviceError, match="not the legacy wheel"):
        await wheel.enable()
    assert peer.heard == [f.PING]


async def test_a_late_acknowledgement_does_not_confirm_a_stop(peer):
    wheel = await peer.wheel(b"", f.TORQUE_ACK, timeout_s=SHORT_S)
    await peer.abandon(wheel.set_torque(0.05))
    with pytest.raises(ExchangeError):
        await wheel.stop()
    assert f.IDLE_UNPOLLED in peer.heard


async def test_stop_overtakes_a_stuck_request_and_the_torque_queued_behind_it(peer):
    wheel = await peer.wheel(b"", b"", f.IDLE_ACK)
    read, torque, stop = map(
        asyncio.create_task, (wheel.read(), wheel.set_torque(0.05), wheel.stop())
    )
    await peer.has_heard(2)
    assert peer.heard == [f.READ, f.IDLE_UNPOLLED]
    peer.terminal.write(f.SPEED_IS_100)
    await asyncio.gather(read, stop)
    with pytest.raises(ExchangeError, match="stopped before"):
        await torque
    assert peer.heard[2:] == [f.IDLE]


async def test_a_stop_cancelled_while_it_waits_still_goes_out(peer):
    wheel = await peer.wheel()
    read, stop = asyncio.create_task(wheel.read()), asyncio.create_task(wheel.stop())
    await asyncio.sleep(0)
    await cancel(stop)
    await cancel(read)
    await peer.has_heard(2)
    assert peer.heard[:2] == [f.READ, f.IDLE_UNPOLLED]


async def test_wheels_share_a_link_and_each_closes_only_its_share(peer):
    speed = f.frame("11 21 a7 15 00 00 00 40")
    first = await peer.wheel(f.SPEED_IS_100, speed, f.frame("11 21 a0"), speed)
    second = await peer.wheel(address=0x21)
    assert await asyncio.gather(first.read(), second.read()) == [(7.0, 100.0), (7.0, 2.0)]
    await first.close()
    await first.close()
    assert await second.read() == (7.0, 2.0)


async def test_unplugging_fails_the_request_in_flight_and_the_stop(peer):
    wheel = await peer.wheel()
    read = asyncio.create_task(wheel.read())
    await peer.has_heard(1)
    peer.terminal.close()
    for call in (read, wheel.stop()):
        with pytest.raises(LinkLostError):
            await call


@pytest.mark.parametrize(
    "mistake", [{"model": "RW4"}, {"address": 0x11}, {"address": 256}, {"timeout_s": 0.0}]
)
def test_bad_settings_are_refused(mistake):
    settings = {"model": "RW4-12", "address": 0x20, "timeout_s": 1.0} | mistake
    with pytest.raises(ValueError, match=r"RW4-12|address|timeout_s"):
        NspWheel(SerialLink("unused", 115200), **settings)
