"""For callers that bring a pymodbus client of their own."""

import asyncio
import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from pymodbus.client import AsyncModbusSerialClient, AsyncModbusTcpClient, ModbusBaseClient
from pymodbus.framer import FramerRTU, FramerSocket

from drivers.links.modbus.connection import Line


def silence_pymodbus() -> None:
    """It logs every bad frame with a dump. Our errors say what matters."""
    logger = logging.getLogger("pymodbus")
    logger.propagate = False
    if not logger.handlers:
        logger.addHandler(logging.NullHandler())


def line_of(make_client: Callable[..., ModbusBaseClient]) -> Line:
    """Where a client would connect. The client itself is never opened."""

    async def make() -> ModbusBaseClient:
        return make_client()

    # A client can be made only within an event loop, and the caller may or may not be in one.
    with ThreadPoolExecutor(1) as thread:
        client = thread.submit(asyncio.run, make()).result()
    found, framer = client.ctx.comm_params, client.ctx.framer
    is_rtu, echo = isinstance(framer, FramerRTU), found.handle_local_echo
    if isinstance(client, AsyncModbusSerialClient) and is_rtu:
        return Line(found.host, True, found.baudrate, found.parity, int(found.stopbits), echo)
    if type(client) is AsyncModbusTcpClient and (is_rtu or isinstance(framer, FramerSocket)):
        return Line((found.host, found.port), is_rtu, echo=echo)
    raise ValueError("a Modbus link speaks RTU on a serial port, or RTU or Modbus TCP on a socket")
