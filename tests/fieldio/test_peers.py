"""The drivers and the simulated devices against other people's implementations."""

import asyncio
import json
import os
import re
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from softplc.blocks.catalogue import Tag
from tests.support.devices import background_loop, serving
from tests.support.field import (
    CLEAR,
    COUNT,
    GREEN,
    OTHER_CLEAR,
    POWER,
    PROCEED,
    RED,
    TAGS,
    device,
    eventually,
    local_map,
    one_device,
    scanning,
)

ROOT = Path(__file__).parents[2]
MODULES = ROOT / ".peers/snap7/node_modules"
NODE_ENVIRONMENT = os.environ | {"NODE_PATH": str(MODULES)}

needs_snap7 = pytest.mark.skipif(
    not (shutil.which("node") and (MODULES / "node-snap7/build").is_dir()),
    reason="node-snap7 is not installed: run tests/peers/snap7/install.sh",
)
needs_mbpoll = pytest.mark.skipif(not shutil.which("mbpoll"), reason="mbpoll is not installed")


def node(script, port):
    return ["node", ROOT / "tests/peers/snap7" / script, str(port)]


@contextmanager
def snap7_server(port):
    pipe = subprocess.PIPE
    with subprocess.Popen(
        node("server.js", port), stdin=pipe, stdout=pipe, text=True, env=NODE_ENVIRONMENT
    ) as process:

        def memory(area, at=0, *values):
            print(json.dumps({"area": area, "at": at, "bytes": values}), file=process.stdin)
            process.stdin.flush()
            return json.loads(process.stdout.readline())

        try:
            assert process.stdout.readline() == "ready\n"
            yield memory
        finally:
            process.kill()


@needs_snap7
def test_the_s7_driver_works_against_the_c_snap7_server(tmp_path):
    byte = {f"RAR.L.on{bit}": Tag(f"RAR.L.on{bit}", "output", True, "") for bit in range(8)}
    rows = [
        f"{CLEAR},,E 1.2",
        f'{OTHER_CLEAR},,"DB1,X3.7"',
        f"{POWER},,M10.3",
        f"{COUNT},,DB2.DBW4",
        f"{RED},,A4.1",
        f"{GREEN},,%Q4.6",
        *(f"RAR.L.on{bit},,DB2.DBX9.{bit}" for bit in range(8)),
    ]
    io_map = local_map(tmp_path, {"west": device("s7", watchdog="MW20")}, rows, TAGS | byte)
    with snap7_server(io_map.devices["west"].port) as memory:
        memory("I", 1, 0b0000_0100)
        memory("DB1", 3, 0b1000_0000)
        memory("M", 10, 0b1111_0111)
        memory("DB2", 4, 0x12, 0x34)
        memory("Q", 4, 0b1010_0001)  # someone else's
        with scanning(io_map, outputs=PROCEED | {"RAR.L.on0": True, "RAR.L.on5": True}) as scan:
            wanted = {CLEAR: 1, OTHER_CLEAR: 1, POWER: 0, COUNT: 0x1234}
            eventually(lambda: wanted.items() <= scan.inputs.items())
            eventually(lambda: memory("Q")[4] == 0b1110_0001 and memory("DB2")[9] == 0b0010_0001)
            eventually(lambda: memory("M")[20] == 0 and memory("M")[21] > 1)
            assert scan.status().read_back_faults == ()
        assert (memory("Q")[4], memory("DB2")[9]) == (0b1010_0011, 0)


@needs_snap7
def test_the_c_snap7_server_refusing_a_block_is_explained(tmp_path):
    io_map = one_device(tmp_path, "s7", {COUNT: "DB7.DBW0"})
    with snap7_server(io_map.devices["west"].port), scanning(io_map) as scan:
        eventually(lambda: re.match(r"reading DB7 bytes 0 to 1: .*optimised", scan.status().error))


@needs_snap7
def test_the_c_snap7_client_works_against_the_simulated_cpu(tmp_path):
    io_map = one_device(tmp_path, "s7")
    with serving(io_map) as rack:
        rack.set_many({CLEAR: 1, COUNT: 0x1234})
        command = node("client.js", io_map.devices["west"].port)
        printed = subprocess.check_output(command, env=NODE_ENVIRONMENT, timeout=60)
        assert json.loads(printed) == [0b0001_0000, 0, 0x12, 0x34]
        assert (rack.get(RED), rack.get(GREEN)) == (1, 1)


def mbpoll(west, table, reference, *options, write=()):
    """References count from 1, as Modicon's do, unless the option -0 is given."""
    line, target = ["-m", "rtu", "-P", "none"], west.port
    if west.protocol == "modbus-tcp":
        line, target = ["-p", west.port], west.host
    command = ["mbpoll", "-1", "-o", 10, *line, "-t", table, "-r", reference, *options, target]
    printed = subprocess.check_output(list(map(str, [*command, *write])), text=True, timeout=60)
    return [int(value) for value in re.findall(r"^\[\d+\]:\s+(\d+)", printed, re.MULTILINE)]


@needs_mbpoll
@pytest.mark.parametrize("protocol", ["modbus-tcp", "modbus-rtu"])
def test_mbpoll_agrees_with_the_addresses(tmp_path, protocol):
    addresses = {CLEAR: "10005", COUNT: "300008", POWER: "40003.9", RED: "00001", GREEN: "coil:9"}
    io_map = one_device(tmp_path, protocol, addresses, notation="modicon")
    west = io_map.devices["west"]
    with serving(io_map) as rack:
        rack.set_many({CLEAR: 1, COUNT: 0x1234})
        assert mbpoll(west, 1, 4, "-c", 3) == [0, 1, 0]
        assert mbpoll(west, 3, 8) == [0x1234]
        mbpoll(west, 4, 3, write=[1 << 9])
        mbpoll(west, 0, 9, "-0", write=[1])
        assert rack.get(GREEN) == 1
        with scanning(io_map) as scan:
            eventually(lambda: scan.inputs.get(POWER) == 1 and scan.inputs[COUNT] == 0x1234)
        assert mbpoll(west, 0, 0, "-0", "-c", 10) == [1] + [0] * 9


def test_the_modbus_driver_works_against_the_pymodbus_server(tmp_path):
    io_map = one_device(tmp_path, "modbus-tcp", {GREEN: "holding:2.8"})

    async def start():
        bits = DataType.BITS
        tables = (
            [SimData(0, values=[False] * 16, datatype=bits)],
            [SimData(0, values=[index == 4 for index in range(16)], datatype=bits)],
            [SimData(0, values=[0x8001] * 4, datatype=DataType.REGISTERS)],
            [SimData(0, values=list(range(100, 110)), datatype=DataType.REGISTERS)],
        )
        address = "127.0.0.1", io_map.devices["west"].port
        server = ModbusTcpServer(SimDevice(id=1, simdata=tables), address=address)
        await server.serve_forever(background=True)
        return server

    with background_loop() as loop:

        def called(coroutine):
            return asyncio.run_coroutine_threadsafe(coroutine, loop).result(30)

        server = called(start())
        with scanning(io_map, outputs=PROCEED) as scan:
            eventually(lambda: scan.inputs.get(CLEAR) == 1 and scan.inputs[COUNT] == 107)
            eventually(lambda: called(server.async_getValues(1, 3, 2, 1)) == [0x8101])
        assert called(server.async_getValues(1, 1, 0, 2)) == [True, False]
        called(server.shutdown())
