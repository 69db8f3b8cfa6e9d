"""What a real wheel and its adapter do: lose a request, start slowly, fall silent, spin on."""

import asyncio
import time
from contextlib import AsyncExitStack, suppress
from math import isnan
from random import Random

import pytest

from bench.devices.nsp import NspSettings
from bench.devices.settings import Wiring
from drivers import DeviceAbsentError, ExchangeError
from drivers.links import SerialLink
from drivers.nsp import NspWheel
from sim_fallback.emulators import SerialPort
from sim_fallback.emulators.nsp import NspWheelEmulator
from sim_fallback.models import WheelModel, WheelParameters
from tests.drivers.nsp import frames as f

pytestmark = pytest.mark.usefixtures("virtual_time")


class Bus:
    def __init__(self, cleanup):
        self.cleanup, self.time_s, self.heard, self.lose = cleanup, 0.0, [], 0
        self.emulators, self.models = {}, {}
        self.terminal = SerialPort(self._carry)
        cleanup.callback(self.terminal.close)
        self.link = SerialLink(self.terminal.open(), 115200)

    def _carry(self, data):
        self.heard.append((time.monotonic(), data))
        if self.lose:
            self.lose -= 1
            return
        for emulator in self.emulators.values():
            self.terminal.write(emulator.receive(data))

    async def wheel(self, address=0x20, product="RW4-12", *, alone=False, **behaviour):
        parameters = WheelParameters(0.02, 0.2, 500, initial_speed_rad_s=100)
        model = self.models[address] = WheelModel(parameters, Random(1))
        emulator = self.emulators[address] = NspWheelEmulator(
            model, product=product, address=address, now=lambda: self.time_s, **behaviour
        )
        self.cleanup.push_async_callback(emulator.close)
        link = SerialLink(await emulator.serve_serial(), 115200) if alone else self.link
        wheel = NspWheel(link, model=product, address=address, timeout_s=0.25)
        self.cleanup.push_async_callback(wheel.close)
        await wheel.open()
        return wheel

    def speed_at(self, time_s):
        self.time_s = time_s
        return self.models[0x20].speed_at(time_s)


@pytest.fixture
async def bus():
    async with AsyncExitStack() as cleanup:
        yield Bus(cleanup)


async def waits_of(wheel, duration_s):
    """How long each reading takes, at 50 Hz."""
    waits, end_s = [], time.monotonic() + duration_s
    while (start_s := time.monotonic()) < end_s:
        await wheel.read()
        waits.append(time.monotonic() - start_s)
        await asyncio.sleep(0.02)
    return waits


async def test_a_lost_first_request_is_not_absence(bus):
    assert await (await bus.wheel(lost_requests=1)).identify() == f.BOOTLOADER_TEXT


@pytest.mark.parametrize("alone", [True, False])
async def test_an_init_of_three_seconds_is_waited_for(bus, alone):
    wheel = await bus.wheel(init_s=3.0, alone=alone)
    if not alone:
        await bus.wheel(0x21)
    await wheel.enable()
    assert (await wheel.read()).speed_rad_s == 100.0


async def test_a_lost_init_is_sent_again(bus):
    wheel = await bus.wheel()
    receive, lost = bus.emulators[0x20].receive, [f.INIT]
    bus.emulators[0x20].receive = lambda data: receive(lost.pop()[:0] if data in lost else data)
    await wheel.enable()
    assert [data for _, data in bus.heard].count(f.INIT) == 2


async def test_a_slow_start_leaves_the_line_to_the_neighbours(bus):
    slow, other = await bus.wheel(init_s=1.5), await bus.wheel(0x21)
    await other.enable()
    _, waits = await asyncio.gather(slow.enable(), waits_of(other, 1.5))
    assert max(waits) < 0.3
    assert len(waits) > 35


async def test_a_neighbour_starts_runs_and_stops_beside_a_silent_wheel(bus):
    dead, absent, other = [await bus.wheel(address) for address in (0x20, 0x22, 0x21)]
    del bus.emulators[0x22]
    outcomes = await asyncio.gather(absent.identify(), other.enable(), return_exceptions=True)
    assert [type(each) for each in outcomes] == [DeviceAbsentError, type(None)]
    await dead.enable()
    emulator = bus.emulators.pop(0x20)

    async def keep_trying():
        while True:
            with suppress(ExchangeError):
                await dead.read()
                return
            with suppress(ExchangeError):
                await dead.set_torque(0.0)

    trying = asyncio.create_task(keep_trying())
    assert max(await waits_of(other, 0.4)) < 0.3
    waits = await waits_of(other, 1.0)
    assert max(waits) < 0.07
    assert len(waits) > 35
    async with asyncio.timeout(0.07):
        await other.stop()
    bus.emulators[0x20] = emulator
    await asyncio.wait_for(trying, 0.5)


async def test_the_link_is_kept_alive_with_pings_until_it_is_enabled(bus):
    wheel = await bus.wheel()
    await wheel.identify()
    await asyncio.sleep(95)
    assert [data for _, data in bus.heard] == [f.PING] * 10
    bus.lose = 1
    await wheel.enable()
    bus.heard.clear()
    await asyncio.sleep(30)
    assert bus.heard == []


@pytest.mark.parametrize("lost", [0, 1])
@pytest.mark.parametrize("call", ["stop", "enable"])
async def test_a_wheel_left_running_is_seen_as_found_and_then_coasts(bus, call, lost):
    wheel = await bus.wheel()
    bus.emulators[0x20].receive(f.INIT + f.TORQUE)
    await wheel.identify()
    bus.time_s = 2.0
    assert (await wheel.peek()).speed_rad_s == pytest.approx(105.0)
    assert {data for _, data in bus.heard} == {f.PING, f.READ}
    assert bus.speed_at(4.0) == pytest.approx(110.0)
    bus.lose = lost
    await getattr(wheel, call)()
    assert bus.speed_at(9.0) == pytest.approx(110.0)


@pytest.mark.parametrize("product", ["RW4-12", "legacy"])
async def test_a_peek_leaves_the_wheel_in_its_bootloader(bus, product):
    wheel = await bus.wheel(product=product)
    assert [await wheel.peek(), await wheel.peek()] == [None, None]


async def test_idle_turns_the_motor_off_and_needs_no_enable_after_it(bus):
    wheel = await bus.wheel()
    await wheel.enable()
    await wheel.set_torque(0.05)
    await wheel.idle()
    assert bus.heard[-1][1] == f.IDLE
    assert bus.speed_at(2.0) == 100.0
    await wheel.set_torque(0.05)
    assert bus.speed_at(4.0) == pytest.approx(105.0)


async def test_housekeeping_costs_one_exchange_and_a_refusal_is_one_warning(bus, caplog):
    wheel = await bus.wheel()
    await wheel.enable()
    await wheel.read()
    bus.heard.clear()
    units = NspSettings(type="nsp", product="RW4-12").housekeeping()
    assert units == {"bus_voltage": "v", "current": "a", "temperature": "degc"}
    assert [await wheel.read_housekeeping(name) for name in units] == pytest.approx([28, 0.1, 25])
    await wheel.read()
    files = ("03", "1f", "10", "15")
    assert [data for _, data in bus.heard] == [f.frame("20 11 87" + file) for file in files]
    bus.emulators[0x20].reboot()
    assert all([isnan(await wheel.read_housekeeping("current")) for _ in range(2)])
    assert caplog.text.count("refused to give its current") == 1
    assert NspSettings(type="nsp", product="legacy").housekeeping() == {}
    with pytest.raises(ValueError, match="no 'speed'"):
        await wheel.read_housekeeping("speed")


async def test_a_repeated_speed_is_not_taken_for_housekeeping(bus):
    wheel = await bus.wheel()
    await wheel.enable()
    await wheel.read()
    receive = bus.emulators[0x20].receive
    bus.emulators[0x20].receive = lambda data: f.SPEED_IS_100 + receive(data)
    assert await wheel.read_housekeeping("bus_voltage") == 28.0


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("keys", "lost_nm"), [({}, 0.004), ({"emulator_torque": "net"}, 0.0)])
async def test_only_net_torque_makes_up_for_friction_and_idle_never_does(bus, keys, lost_nm, sign):
    parameters = WheelParameters(0.02, 0.2, 500, 0.003, 1e-5, initial_speed_rad_s=sign * 100)
    wiring, model = Wiring(lambda: bus.time_s, bus.cleanup), WheelModel(parameters, Random(1))
    settings = NspSettings(type="nsp", product="RW4-12", **keys)
    wheel = (await settings.emulate(model, parameters, wiring)).settings.build(parameters, wiring)
    bus.cleanup.push_async_callback(wheel.close)
    await wheel.open()
    await wheel.enable()
    for torque_nm, felt_nm in ((0.0, -lost_nm), (0.05, 0.05 - lost_nm), (None, -0.004)):
        await (wheel.idle() if torque_nm is None else wheel.set_torque(sign * torque_nm))
        before = (await wheel.read()).speed_rad_s
        bus.time_s += 1.0
        change = (await wheel.read()).speed_rad_s - before
        assert 0.02 * change == pytest.approx(sign * felt_nm, abs=3e-5)
