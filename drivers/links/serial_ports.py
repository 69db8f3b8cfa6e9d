"""Opening a serial port, local or behind a TCP serial server. These calls may block."""

import errno
import logging
import os
import socket
import termios
from urllib.parse import urlsplit

import serial

from drivers.errors import DeviceAbsentError, DeviceError

_log = logging.getLogger(__name__)

Handle = serial.Serial | socket.socket
_CONNECT_TIMEOUT_S = 3.0
_ABSENT = {errno.ENOENT, errno.ENODEV, errno.ENXIO, errno.ECONNREFUSED, errno.EHOSTUNREACH}
_PSEUDO_TERMINALS = ("/dev/pts/", "/dev/ttys")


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
    connection.setblocking(False)
    return connection
