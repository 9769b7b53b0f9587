"""The field under the real logic, and under `softplc run` as it starts, stops and dies.

E1> CVE1 --- A1 (CVA1) --- CV1 --- S1/1>
    `near`   `far`         `far`
"""

import asyncio
import os
import signal
from dataclasses import replace

import pytest

from hmi_bridge.opcua.client import Client, Login
from softplc.fieldio.addresses import Address
from softplc.fieldio.generate import generate_map, on_loopback
from softplc.fieldio.iomap import Wire
from softplc.files.shipped import STATIONS
from softplc.interlocking import Interlocking
from softplc.interlocking.exchange import Order, Result, Stimulus
from softplc.simulator.world import World
from softplc.station.load import load_station
from tests.support import processes
from tests.support.devices import serving
from tests.support.field import eventually, scanning

STATION = STATIONS / "rio_arlanzon.yaml"
ROUTE = ("RAR.CVE1", "RAR.CVA1", "RAR.CV1")
FOR_THE_MAIN_LINE = {"RAR.A3.detected_normal": 0, "RAR.A3.detected_reverse": 1}


@pytest.fixture(scope="module")
def logic():
    return Interlocking([load_station(STATION)])


def at_rest(logic):
    return {**World(logic.stations.values()).inputs(), **FOR_THE_MAIN_LINE}


def split_map(logic):
    whole = generate_map(logic.tags)
    modbus = whole.devices["modbus"]
    devices = {name: replace(modbus, name=name, port=n) for n, name in enumerate(("near", "far"))}
    places = {"RAR.CVE1": ("near", 0), "RAR.CVA1": ("far", 0), "RAR.CV1": ("far", 1)}
    wires = {
        f"{section}.clear": Wire(f"{section}.clear", name, Address("discrete", cell))
        for section, (name, cell) in places.items()
    }
    return on_loopback(replace(whole, devices=whole.devices | devices, wires=whole.wires | wires))


@pytest.mark.slow
@pytest.mark.rule("G1")
def test_two_stale_devices_that_come_back_in_turn_release_nothing(logic):
    io_map, state = split_map(logic), logic.start()

    def scan_a_while(order=None):
        nonlocal state
        state, answer = logic.scan(state, Stimulus(6_000, inputs, order and Order(order)))
        assert answer is None or answer.result is not Result.REFUSED, answer
        for _ in range(4):
            state, _ = logic.scan(state, Stimulus(400, inputs))

    def sections_read(*wanted):
        def reading():
            latest = scan.inputs
            fresh = len(latest) == len(everything) - wanted.count(None)
            return (
                fresh and tuple(latest.get(f"{each}.clear") for each in ROUTE) == wanted and latest
            )

        return eventually(reading)

    def locks():
        return [logic.read(state, f"{section}.locked") for section in ROUTE]

    everything = [tag for tag in logic.tags.values() if tag.direction == "input"]
    with serving(io_map) as rack, scanning(io_map, outputs={}) as scan:
        rack.set_many(at_rest(logic))
        inputs = sections_read(1, 1, 1)
        for order in (None, "RM RAR", "ME RAR", "I RAR E1 S1/1"):
            scan_a_while(order)
        assert logic.read(state, "RAR.E1.aspect") == "caution"
        before = state

        for device, fault, wanted in [
            ("near", "unplug", (None, 1, 1)),
            ("far", "unplug", (None, None, None)),
            ("near", "none", (1, None, None)),
            ("far", "none", (1, 1, 1)),
        ]:
            rack.inject(device, fault)
            inputs = sections_read(*wanted)
            scan_a_while()
            assert logic.read(state, "RAR.E1.aspect") == "stop"
            assert locks() == ["train"] * 3

        # A train that gives the same pattern does release behind it.
        state = before
        for wanted in [(0, 1, 1), (0, 0, 1), (1, 0, 1)]:
            rack.set_many({f"{each}.clear": on for each, on in zip(ROUTE, wanted, strict=True)})
            inputs = sections_read(*wanted)
            scan_a_while()
        assert locks() == ["none", "train", "train"]


@pytest.mark.slow
@pytest.mark.parametrize("end", ["SIGTERM", "the scan is killed"])
def test_run_begins_and_ends_with_the_safe_image(logic, tmp_path, end):
    io_map = on_loopback(generate_map(logic.tags))
    (tmp_path / "map.yaml").write_text(io_map.as_yaml())
    outputs = [tag for tag in logic.tags.values() if tag.direction == "output"]
    lit_when_safe = {tag.name for tag in outputs if tag.name.endswith(".red")}
    lit_when_safe |= {"RAR.E'1.yellow", "RAR.E'4.yellow"}
    watchdog = io_map.devices["modbus"].watchdog

    def lit():
        return {tag.name for tag in outputs if rack.get(tag.name)}

    async def open_a_signal(url):
        async with Client([url], Login()) as client, asyncio.timeout(60):
            await client.command("RM RAR")
            while (await client.command("ME RAR")).result != "accepted":
                await asyncio.sleep(0.2)
            while "RAR.E1.yellow" not in lit() or rack.peek("modbus", watchdog) < 2:
                await client.command("I RAR E1 S1/1")
                await asyncio.sleep(0.2)

    with serving(io_map) as rack:
        rack.set_many(at_rest(logic))
        for tag in outputs:
            rack.poke(io_map.wires[tag.name].device, io_map.wires[tag.name].address, 1)
        with processes.run([STATION], tmp_path / "map.yaml") as running:
            for name in io_map.devices:
                first = eventually(lambda name=name: rack.writes(name))[0].outputs
                assert first == {tag: tag in lit_when_safe for tag in first}

            asyncio.run(open_a_signal(running.url))
            if end == "SIGTERM":
                running.stop()
            else:
                os.kill(running.child("scan"), signal.SIGKILL)
            eventually(lambda: lit() == lit_when_safe, timeout_s=60)
            count = rack.peek("modbus", watchdog)
        assert (lit(), rack.peek("modbus", watchdog)) == (lit_when_safe, count)
