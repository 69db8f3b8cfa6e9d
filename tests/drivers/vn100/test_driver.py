"""The driver against a scripted unit. tests/drivers/streaming has it against the emulator."""

from contextlib import asynccontextmanager

import pytest

from drivers import DeviceError, ExchangeError
from drivers.links import SerialLink
from drivers.vn100 import Output, Vn100Gyro, encode_line
from sim_fallback.emulators import SerialPort

pytestmark = pytest.mark.usefixtures("virtual_time")

SAMPLE = "fa 05 01 00 08 00 00 ca 9a 3b 00 00 00 00 00 00 00 3f 00 00 80 be 00 00 00 3e 4b fd"
REGISTERS = {"01": "VN-100T-CR", "03": "1", "04": "2.1", "06": "14", "07": "40"}
REGISTERS["30"] = "0,0,1,0,1,0,1"
OUTPUTS = {"75": "0,0,00", "76": "2,16,01,0029", "77": "0,0,00"}


@asynccontextmanager
async def scripted(registers, output, *, obeys=True, stream=b""):
    def answer(data):
        for line in data.decode().split():
            header, register, *values = line[1:].split("*")[0].split(",")
            if header == "VNWRG" and obeys:
                registers[register] = ",".join(values)
            if header == "VNRRG":
                terminal.write(encode_line(f"VNRRG,{register},{registers[register]}"))
            else:
                terminal.write(line.encode() + b"\r\n" + stream * (header == "VNASY"))

    terminal = SerialPort(answer)
    gyro = Vn100Gyro(SerialLink(terminal.open(), 115200), output, timeout_s=0.1)
    try:
        await gyro.open()
        yield gyro
    finally:
        await gyro.close()
        terminal.close()


async def test_identifying_changes_nothing_and_closing_undoes_what_enabling_changed():
    registers = REGISTERS | OUTPUTS
    async with scripted(registers, Output(), stream=bytes.fromhex(SAMPLE)) as gyro:
        assert await gyro.identify() == "VectorNav VN-100T-CR, serial number 1, firmware 2.1"
        assert registers == REGISTERS | OUTPUTS
        await gyro.enable()
        assert (await gyro.read()).rate_rad_s == (0.5, -0.25, 0.125)
        assert registers == REGISTERS | OUTPUTS | {"06": "0", "75": "1,4,05,0001,0008"}
    assert registers == REGISTERS | OUTPUTS


async def test_ascii_lines_without_the_units_time_are_refused_with_the_remedy():
    registers, line = REGISTERS | OUTPUTS, encode_line("VNIMU" + ",0" * 11)
    async with scripted(registers, Output("ascii", 50), stream=line) as gyro:
        with pytest.raises(ExchangeError, match="Use the binary format"):
            await gyro.read()
        assert [registers[key] for key in ("06", "07", "30")] == ["19", "50", "2,0,1,0,3,0,1"]
    assert registers == REGISTERS | OUTPUTS


async def test_an_echo_is_not_taken_for_a_setting_made():
    async with scripted(REGISTERS | OUTPUTS, Output(), obeys=False) as gyro:
        with pytest.raises(ExchangeError, match="no fitting reply to VNRRG,06"):
            await gyro.enable()


async def test_another_product_is_an_error():
    async with scripted(REGISTERS | {"01": "VN-200T"}, Output()) as gyro:
        with pytest.raises(DeviceError, match="VN-200T, not a VN-100"):
            await gyro.identify()
