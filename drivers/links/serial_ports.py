"""Opening a serial port, local or behind a TCP serial server. These calls may block."""

import errno
import logging
import os
import re
import socket
import termios
from contextlib import suppress
from typing import Final
from urllib.parse import urlsplit

import serial

from drivers.errors import DeviceAbsentError, DeviceError

_log = logging.getLogger(__name__)

Handle = serial.Serial | socket.socket
_CONNECT_TIMEOUT_S = 3.0
_ABSENT = {errno.ENOENT, errno.ENODEV, errno.ENXIO, errno.ECONNREFUSED, errno.EHOSTUNREACH}
_PSEUDO_TERMINALS = ("/dev/pts/", "/dev/ttys")

IDLE_S: Final = 2.0
"""A server that closes a connection after this long without traffic has timed it out."""
_KEEPALIVE: Final = {"TCP_KEEPIDLE": 20, "TCP_KEEPINTVL": 5, "TCP_KEEPCNT": 4}

_GREETING_BYTES: Final = 96
# Three telnet negotiations (RFC 854) of the usual options. Fewer could be a gyro's small rates.
_TELNET: Final = re.compile(rb"(?:\xff[\xfb-\xfe][\x00\x01\x03\x18\x1f\x22\x2c]){3}")
_BUSY: Final = re.compile(rb"Port(?:'s device)? already in use")
_NO_DEVICE: Final = re.compile(rb"Device open failure: ([ -~]*)[\r\n]")


class ServerGreeting:
    """What a serial server such as ser2net says first, when it will not pass bytes unchanged."""

    def __init__(self) -> None:
        self.complaint: str | None = None
        """Follows the server's address in a sentence."""
        self._heard = b""

    def hear(self, data: bytes) -> None:
        if self.complaint or len(self._heard) >= _GREETING_BYTES:
            return
        self._heard += data[:_GREETING_BYTES]
        if _BUSY.match(self._heard):
            self.complaint = "is busy: the serial server says that another client has the port"
        elif found := _NO_DEVICE.match(self._heard):
            self.complaint = f"is a serial server that cannot open its port: {found[1].decode()}"
        elif _TELNET.match(self._heard):
            self.complaint = (
                "speaks telnet, which alters every 0xFF byte. Set the serial server to raw TCP "
                "(in ser2net, an accepter of tcp without telnet)"
            )


def keep_alive(connection: socket.socket) -> None:
    """Probes stop a firewall from forgetting an idle connection, and show a peer that has gone."""
    with suppress(OSError):  # The connection may have been reset already; its first use says so.
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for name, value in _KEEPALIVE.items():
            if hasattr(socket, name):
                connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)


def open_port(port: str, baud: int, parity: str = "N", stop_bits: int = 1) -> Handle:
    try:
        if "://" in port:
            return _open_socket(port)
        return _open_terminal(port, baud, parity, stop_bits)
    except OSError as error:
        if error.errno in _ABSENT or isinstance(error, TimeoutError):
            reason = os.strerror(error.errno or errno.ETIMEDOUT)
            raise DeviceAbsentError(f"nothing at {port}: {reason}") from error
        if error.errno in (errno.EBUSY, errno.EAGAIN):
            raise DeviceError(f"{port} is busy: another program or device has it open") from error
        if error.errno in (errno.EACCES, errno.EPERM):
            raise DeviceError(
                f"no permission to open {port}; a serial port usually needs the dialout group"
            ) from error
        raise DeviceError(f"cannot open {port}: {error}") from error
    except (ValueError, OverflowError, termios.error) as error:
        if error.args[:1] == (errno.EINVAL,):
            raise DeviceError(
                f"cannot open {port}: it refuses these line settings "
                "(a pseudo-terminal has no parity)"
            ) from error
        raise DeviceError(f"cannot open {port}: {error}") from error


def close_port(handle: Handle) -> None:
    try:
        handle.close()
    except OSError as error:
        _log.warning("a serial port did not close cleanly: %s", error)


def server_address(url: str) -> tuple[str, int]:
    parts = urlsplit(url)
    if parts.scheme != "socket" or not parts.hostname or not parts.port or parts.query:
        raise ValueError("expected a path or socket://HOST:PORT")
    return parts.hostname, parts.port


def ask_for_low_latency(terminal: serial.Serial, path: str) -> None:
    if not os.path.realpath(path).startswith(_PSEUDO_TERMINALS):
        try:
            terminal.set_low_latency_mode(True)
        except (ValueError, NotImplementedError) as error:
            _log.warning("%s refused low-latency mode; replies may lag by 16 ms: %s", path, error)


def _open_terminal(path: str, baud: int, parity: str, stop_bits: int) -> serial.Serial:
    terminal = serial.Serial(
        path, baud, parity=parity, stopbits=stop_bits, timeout=0, exclusive=True
    )
    ask_for_low_latency(terminal, path)
    return terminal


def _open_socket(url: str) -> socket.socket:
    # pyserial's own handler hides why a connection failed and leaves Nagle's delay on.
    connection = socket.create_connection(server_address(url), _CONNECT_TIMEOUT_S)
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    keep_alive(connection)
    connection.setblocking(False)
    return connection
