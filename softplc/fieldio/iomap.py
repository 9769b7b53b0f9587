"""An I/O map as understood: the devices, and where on them each tag is wired."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, fields
from hashlib import sha256
from typing import ClassVar, Literal

from softplc.blocks.catalogue import Tag
from softplc.fieldio.addresses import Address

SpareBits = Literal["untouched", "rewritten", "cleared"]
Parity = Literal["none", "even", "odd"]


@dataclass(frozen=True, kw_only=True)
class _Device:
    """The settings are described where the file's keys are, in `mapfile`."""

    protocol: ClassVar[str]

    name: str
    stale_ms: int = 500
    timeout_ms: int = 200
    refresh_ms: int = 250
    read_back: bool = True
    max_gap: int = 0
    spare_bits: SpareBits = "untouched"
    heartbeat: Address | None = None
    heartbeat_ms: int = 500
    watchdog: Address | None = None

    def settings(self) -> dict[str, str | int]:
        """Every key that it would have in a map file."""
        found: dict[str, str | int] = {"protocol": self.protocol}
        for field in fields(self):
            value = getattr(self, field.name)
            if field.name != "name" and value is not None:
                found[field.name] = str(value) if isinstance(value, Address) else value
        return found


@dataclass(frozen=True, kw_only=True)
class _Modbus(_Device):
    unit: int = 1
    max_read: int = 2_000
    max_write: int = 1_968


@dataclass(frozen=True, kw_only=True)
class ModbusTcp(_Modbus):
    protocol: ClassVar[str] = "modbus-tcp"

    host: str
    port: int = 502
    share_connection: bool = False

    @property
    def endpoint(self) -> str:
        return f"{self.host}:{self.port} unit {self.unit}"


@dataclass(frozen=True, kw_only=True)
class ModbusRtu(_Modbus):
    protocol: ClassVar[str] = "modbus-rtu"

    port: str
    baudrate: int = 19_200
    parity: Parity = "even"
    stopbits: int = 1
    timeout_ms: int = 100  # all the bus waits for a dead unit

    @property
    def endpoint(self) -> str:
        return f"{self.port} unit {self.unit}"


@dataclass(frozen=True, kw_only=True)
class S7(_Device):
    protocol: ClassVar[str] = "s7"

    host: str
    port: int = 102
    rack: int = 0
    slot: int = 1
    local_tsap: int = 0x0100
    remote_tsap: int | None = None
    max_gap: int = 16  # its areas have no holes, and an item of its own costs as many bytes

    def settings(self) -> dict[str, str | int]:
        found = super().settings() | {"local_tsap": f"0x{self.local_tsap:04X}"}
        if self.remote_tsap is not None:
            del found["rack"], found["slot"]
            found["remote_tsap"] = f"0x{self.remote_tsap:04X}"
        return found

    @property
    def called_tsap(self) -> int:
        return 0x0100 | self.rack << 5 | self.slot if self.remote_tsap is None else self.remote_tsap

    @property
    def endpoint(self) -> str:
        if self.remote_tsap is None:
            return f"{self.host}:{self.port} rack {self.rack} slot {self.slot}"
        return f"{self.host}:{self.port} TSAP 0x{self.remote_tsap:04X}"


Device = ModbusTcp | ModbusRtu | S7


@dataclass(frozen=True)
class Wire:
    tag: str
    device: str
    address: Address
    invert: bool = False
    comment: str = ""


@dataclass(frozen=True)
class IoMap:
    devices: Mapping[str, Device]
    wires: Mapping[str, Wire]  # by tag, sorted
    tags: Mapping[str, Tag]  # all that the stations have, wired or not
    source: str = ""
    notes: tuple[str, ...] = ()  # what was skipped, and what a commissioner should know

    def wired(self, device: str, direction: Literal["input", "output"]) -> list[Wire]:
        return [
            wire
            for wire in self.wires.values()
            if wire.device == device and self.tags[wire.tag].direction == direction
        ]

    @property
    def digest(self) -> str:
        """SHA-256 of what it means. How its files were saved, and comments, leave no trace."""
        devices = {name: device.settings() for name, device in self.devices.items()}
        wires = {tag: (wire.device, wire.address, wire.invert) for tag, wire in self.wires.items()}
        return sha256(json.dumps([devices, wires], sort_keys=True).encode()).hexdigest()

    def as_yaml(self) -> str:
        """One file that reads back as this map. JSON's quoting keeps any text as it is."""
        lines = ["format: 1", "devices:"]
        for name, device in self.devices.items():
            lines.append(f"  {_json(name)}: {_json(device.settings())}")
        lines.append("tags:" if self.wires else "tags: []")
        for wire in self.wires.values():
            row = {"tag": wire.tag, "device": wire.device, "address": str(wire.address)}
            lines.append(f"  - {_json(row | {'invert': True} if wire.invert else row)}")
        return "\n".join(lines) + "\n"


def _json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)
