"""A wheel model behind the bytes of an NSP wheel.

Where the real wheel's behaviour is not known it refuses, so that no driver comes to rely on a
guess. Like the real wheel as far as is known, it has no command watchdog. It shares only the
framing with the driver, so that a wrong number in either one shows.
"""

import asyncio
import struct
from math import copysign, inf, isfinite
from typing import Final, NamedTuple

from drivers import TimeSource
from drivers.nsp import Decoder, Message, encode
from sim_fallback.emulators.ports import SerialPort
from sim_fallback.models import WheelModel

__all__ = ["NspWheelEmulator"]

_PING, _INIT, _READ_FILE, _WRITE_FILE = 0x00, 0x01, 0x07, 0x08
_FILE: Final = struct.Struct("<Bf")
_MODE: Final = struct.Struct("<BBf")


class _Product(NamedTuple):
    bootloader_text: bytes
    application_text: bytes
    start_address: bytes
    modes: dict[int, str]
    files: dict[int, str]


_PRODUCTS: Final = {
    "RW4-12": _Product(
        b"Sinclair Interplanetary Bootloader 1.0.159 RW4-12 Reaction Wheel",
        b"Sinclair Interplanetary Emulated Application RW4-12 Reaction Wheel",
        bytes.fromhex("00 00 05 20"),
        {0x00: "idle", 0x03: "speed", 0x12: "torque"},
        {0x03: "bus_voltage", 0x10: "temperature", 0x15: "speed", 0x1F: "current"},
    ),
    "legacy": _Product(
        b"Emulated Reaction Wheel",
        b"Emulated Reaction Wheel",
        bytes.fromhex("00 10 00 00"),
        {0x00: "idle", 0x05: "speed", 0x16: "torque"},
        {0x05: "speed"},
    ),
}
# Invented, since the model has neither electrics nor heat.
_HOUSEKEEPING: Final = {"bus_voltage": 28.0, "current": 0.1, "temperature": 25.0}


class NspWheelEmulator:
    """With `net_torque`, torque mode makes up for friction.

    The application takes `init_s` of wall-clock time to start. The wheel is deaf meanwhile, and
    acknowledges INIT at the end. The first `lost_requests` requests to it never arrive.
    """

    def __init__(
        self,
        model: WheelModel,
        *,
        product: str,
        address: int,
        now: TimeSource,
        net_torque: bool = False,
        init_s: float = 0.0,
        lost_requests: int = 0,
    ) -> None:
        if product not in _PRODUCTS:
            known = ", ".join(_PRODUCTS)
            raise ValueError(f"{product!r} is not a known NSP wheel; choose from {known}")
        if not 0.0 <= init_s < inf:
            raise ValueError(f"init_s must be finite and 0 or more, not {init_s}")
        self._model = model
        self._product = _PRODUCTS[product]
        self._address = address
        self._now = now
        self._net_torque = net_torque
        self._init_s = init_s
        self._lost_requests = lost_requests
        self._in_bootloader = True
        self._starting: asyncio.TimerHandle | None = None
        self._net_nm: float | None = None
        """The net torque being held, if one is."""
        self._decoder = Decoder()
        self._port = SerialPort(lambda data: self._port.write(self.receive(data)))

    async def serve_serial(self) -> str:
        """Start answering, and return the port for a driver to open."""
        return self._port.open()

    async def close(self) -> None:
        self._end_start()
        self._port.close()

    def reboot(self) -> None:
        """Cycle the power: the rotor coasts, and the wheel waits silently in its bootloader."""
        self._model.advance_to(self._now())
        self._end_start()
        self._enter_bootloader()
        self._decoder = Decoder()

    def receive(self, data: bytes) -> bytes:
        """Take bytes from the line, and return those sent back."""
        sent = b""
        for request in self._decoder.feed(data):
            if request.destination != self._address or self._starting:
                continue
            if self._lost_requests > 0:
                self._lost_requests -= 1
                continue
            self._model.advance_to(self._now())
            was_in_bootloader = self._in_bootloader
            result = self._carry_out(request)
            reply_data = request.data if result is None else result
            reply = encode(request.reply(reply_data, ack=result is not None)) * request.poll
            if self._init_s and was_in_bootloader and not self._in_bootloader:
                loop = asyncio.get_running_loop()
                self._starting = loop.call_later(self._init_s, self._end_start, reply)
            else:
                sent += reply
        return sent

    def _end_start(self, reply: bytes = b"") -> None:
        if self._starting:
            self._starting.cancel()
        self._starting = None
        self._port.write(reply)

    def _enter_bootloader(self) -> None:
        self._in_bootloader, self._net_nm = True, None
        self._model.idle()

    def _carry_out(self, request: Message) -> bytes | None:
        """Return the reply's data, or None to refuse."""
        command, product = request.command, self._product
        if not self._in_bootloader:
            if command == _READ_FILE:
                return self._read_file(request.data)
            if command == _WRITE_FILE:
                return self._set_mode(request.data)
        if command == _PING:
            return product.bootloader_text if self._in_bootloader else product.application_text
        if command == _INIT:
            return self._init(request.data)
        return None

    def _init(self, data: bytes) -> bytes | None:
        if not data:
            self._enter_bootloader()
        elif self._in_bootloader and data == self._product.start_address:
            self._in_bootloader = False
        else:
            return None
        return data

    def _read_file(self, data: bytes) -> bytes | None:
        if len(data) != 1 or (name := self._product.files.get(data[0])) is None:
            return None
        if name != "speed":
            return _FILE.pack(data[0], _HOUSEKEEPING[name])
        if self._net_nm is not None:
            self._hold_net_torque(self._net_nm)
        return _FILE.pack(data[0], self._model.measure())

    def _set_mode(self, data: bytes) -> bytes | None:
        if len(data) != _MODE.size:
            return None
        file, code, value = _MODE.unpack(data)
        if file != 0 or not isfinite(value) or (mode := self._product.modes.get(code)) is None:
            return None
        self._net_nm = None
        if mode == "idle":
            self._model.idle()
        elif mode == "speed":
            self._model.set_speed(value)
        elif self._net_torque:
            self._hold_net_torque(value)
        else:
            self._model.set_torque(value)
        return data

    def _hold_net_torque(self, torque_nm: float) -> None:
        """The friction is that of the present speed, so each reading of the speed renews it."""
        wheel, speed = self._model.parameters, self._model.speed_rad_s
        heading = speed or torque_nm
        coulomb_nm = copysign(wheel.coulomb_friction_nm, heading) if heading else 0.0
        self._model.set_torque(torque_nm + coulomb_nm + wheel.viscous_friction_nms * speed)
        self._net_nm = torque_nm
