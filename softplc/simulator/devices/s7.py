"""An S7 CPU's PUT/GET service, over ISO-on-TCP.

python-snap7's server will not do: it takes a bit write for the whole byte.
"""

import asyncio
import struct
from collections.abc import Mapping
from typing import NamedTuple

from softplc.simulator.devices.faults import Fault
from softplc.simulator.devices.unit import Unit

_PDU_BYTES = 480
_CONNECT, _CONFIRM, _DATA = 0xE0, 0xD0, 0xF0
_CALLED_TSAP = 0xC2
_JOB, _SETUP, _READ, _WRITE = 0x01, 0xF0, 0x04, 0x05
_SUCCESS, _HARDWARE, _OUT_OF_RANGE, _BAD_TYPE, _NO_OBJECT = 0xFF, 0x01, 0x05, 0x06, 0x0A
_NOT_PERMITTED, _TOO_LONG = 0x8104, 0x8500
_AREAS = {0x81: "I", 0x82: "Q", 0x83: "M"}
_BIT = 0x01
_WIDTHS = {_BIT: 1, 0x02: 1, 0x03: 1, 0x04: 2, 0x05: 2, 0x06: 4, 0x07: 4, 0x08: 4}


class _Item(NamedTuple):
    code: int
    area: str
    start: int
    size: int
    bit: int | None


async def serve_s7(
    units: Mapping[int, Unit], reader: asyncio.StreamReader, writer: asyncio.StreamWriter
) -> None:
    """One client. `units` is keyed by the TSAP that reaches each CPU."""
    request = await _receive(reader)
    unit = _called(units, request) if request[1] == _CONNECT else None
    if unit is None or unit.fault in (Fault.TSAP, Fault.UNPLUG):
        return
    unit.connections.add(writer.transport)
    reply: bytes | None = bytes([request[0], _CONFIRM]) + request[4:6] + b"\0\1\0" + request[7:]
    while True:
        if reply and unit.fault is not Fault.HANG:
            writer.write(struct.pack(">BBH", 3, 0, len(reply) + 4) + reply)
            await writer.drain()
        request = await _receive(reader)
        if request[1] != _DATA:
            return
        reply = None
        if request[3:] and unit.fault is not Fault.HANG:
            reply = b"\x02\xf0\x80" + _answer(unit, request[3:])
        if unit.delay_s:
            await asyncio.sleep(unit.delay_s)


async def _receive(reader: asyncio.StreamReader) -> bytes:
    version, _, size = struct.unpack(">BBH", await reader.readexactly(4))
    if version != 3 or size < 7:
        raise ConnectionError("this is not ISO-on-TCP")
    return await reader.readexactly(size - 4)


def _called(units: Mapping[int, Unit], request: bytes) -> Unit | None:
    at = 7
    while at + 2 <= len(request):
        code, size = request[at : at + 2]
        if code == _CALLED_TSAP:
            tsap = int.from_bytes(request[at + 2 : at + 2 + size], "big")
            # By rack and slot, a client may call as a programmer, a panel or anything else.
            return units.get(tsap) or units.get(0x0100 | tsap & 0xFF if tsap >> 8 in (2, 3) else -1)
        at += 2 + size
    return None


def _answer(unit: Unit, request: bytes) -> bytes:
    _, kind, _, reference, size, _ = struct.unpack_from(">BBHHHH", request)
    parameters, data = request[10 : 10 + size], request[10 + size :]
    function, error, body = parameters[0] if kind == _JOB and parameters else None, 0, b""
    if function == _SETUP:
        offered = min(_PDU_BYTES, int.from_bytes(parameters[6:8], "big"))
        parameters = struct.pack(">BBHHH", _SETUP, 0, 1, 1, offered)
    elif function not in (_READ, _WRITE) or unit.fault is Fault.PUT_GET_OFF:
        error = _NOT_PERMITTED
    else:
        items = [_item(unit, parameters[2 + 12 * n : 14 + 12 * n]) for n in range(parameters[1])]
        wanted = 14 + sum(4 + item.size + item.size % 2 for item in items)
        if (wanted if function == _READ else len(request)) > _PDU_BYTES:
            error = _TOO_LONG
        else:
            body = _read(unit, items) if function == _READ else _write(unit, items, data)
        parameters = parameters[:2]
        reference ^= 0x4000 * (unit.fault is Fault.CORRUPT)
    if error:
        return struct.pack(">BBHHHHH", 0x32, 2, 0, reference, 0, 0, error)
    header = struct.pack(">BBHHHHH", 0x32, 3, 0, reference, len(parameters), len(body), 0)
    return header + parameters + body


def _item(unit: Unit, specification: bytes) -> _Item:
    kind, count, block, area_code, place = struct.unpack(">3xBHHB3s", specification)
    start, bit = divmod(int.from_bytes(place, "big"), 8)
    area = _AREAS.get(area_code, f"DB{block}" if area_code == 0x84 else "")
    size, in_block, code = count * _WIDTHS.get(kind, 0), area not in _AREAS.values(), _SUCCESS
    if unit.fault is Fault.EXCEPTION:
        code = _HARDWARE
    elif not size or (kind == _BIT and count != 1):
        code = _BAD_TYPE
    elif in_block and area not in unit.areas:
        code = _NO_OBJECT
    elif start + size > 0x10000 or (in_block and unit.fault is Fault.OPTIMISED):
        code = _OUT_OF_RANGE
    return _Item(code, area, start, size, bit if kind == _BIT else None)


def _read(unit: Unit, items: list[_Item]) -> bytes:
    body = b""
    for item in items:
        body += bytes(len(body) % 2)
        if item.code != _SUCCESS:
            body += bytes([item.code, 0, 0, 4])
            continue
        data = bytes(unit.read(item.area, item.start, item.size))
        if item.bit is not None:
            body += struct.pack(">BBHB", _SUCCESS, 3, 1, data[0] >> item.bit & 1)
        else:
            data = data[:-1] if unit.fault is Fault.SHORT else data
            body += struct.pack(">BBH", _SUCCESS, 4, 8 * len(data)) + data
    return body


def _write(unit: Unit, items: list[_Item], data: bytes) -> bytes:
    codes, at = [], 0
    for item in items:
        _, kind, length = struct.unpack_from(">BBH", data, at)
        size = length // 8 if kind in (4, 5) else length
        values = data[at + 4 : at + 4 + size]
        at += 4 + size + size % 2
        codes.append(item.code if len(values) == item.size else _BAD_TYPE)
        if codes[-1] == _SUCCESS and item.bit is None:
            unit.write(item.area, item.start, values)
        elif codes[-1] == _SUCCESS and item.bit is not None:
            unit.write(item.area, item.start, [bool(values[0]) << item.bit], 1 << item.bit)
    return bytes(codes)
