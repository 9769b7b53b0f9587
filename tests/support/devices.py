"""A map's devices on real sockets and ptys, with no railway behind them, for plain tests."""

import asyncio
import threading
import time
from contextlib import contextmanager
from typing import NamedTuple

from softplc.simulator.devices.rack import Rack


class Written(NamedTuple):
    at_s: float
    masks: dict  # the bits of each cell that the request touched
    outputs: dict  # all of the device's, by tag, just after it


class ServedRack:
    """Every call is carried out between two requests."""

    def __init__(self, io_map, loop):
        self.io_map, self.rack, self._loop = io_map, Rack(io_map), loop
        self._writes = {name: [] for name in io_map.devices}
        self._reads = {name: [] for name in io_map.devices}
        for name, unit in self.rack.units.items():
            unit.on_read = self._reads[name].append
            unit.on_write = lambda masks, name=name, unit=unit: self._writes[name].append(
                Written(time.monotonic(), dict(masks), unit.outputs())
            )

    def set(self, tag, value):
        self.set_many({tag: value})

    def set_many(self, inputs):
        self.call(self.rack.sense, inputs)

    def get(self, tag):
        wire = self.io_map.wires[tag]
        return self.peek(wire.device, wire.address) ^ wire.invert

    def peek(self, device, address):
        return self.call(self.rack.units[device].peek, address)

    def poke(self, device, address, value):
        self.call(self.rack.units[device].poke, address, value)

    def inject(self, device, fault):
        self.call(self.rack.inject, device, fault)

    def writes(self, device):
        return list(self._writes[device])

    def reads(self, device):
        """The cells of each read, in order."""
        return list(self._reads[device])

    def call(self, function, *arguments):
        async def called():
            return function(*arguments)

        return asyncio.run_coroutine_threadsafe(called(), self._loop).result(30)


@contextmanager
def serving(io_map):
    """The devices' own watchdogs are off, since they would hide a write that is missing."""
    with background_loop() as loop:
        served = ServedRack(io_map, loop)

        async def beat():
            while True:
                for unit in served.rack.units.values():
                    unit.beat()
                await asyncio.sleep(0.02)

        asyncio.run_coroutine_threadsafe(served.rack.__aenter__(), loop).result(30)
        heartbeats = asyncio.run_coroutine_threadsafe(beat(), loop)
        try:
            yield served
        finally:
            heartbeats.cancel()
            asyncio.run_coroutine_threadsafe(served.rack.__aexit__(), loop).result(30)


@contextmanager
def background_loop():
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()
    try:
        yield loop
    finally:
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()
