"""One device's outputs: what it should hold, what it has acknowledged, and what it reads back."""

from collections.abc import Mapping, Sequence

from softplc.fieldio.addresses import Cell, cell_bits
from softplc.fieldio.iomap import Device, IoMap, Wire
from softplc.fieldio.plan import Limit, Write, plan_writes

FLASH_HALF_S = 0.5
# A device may show a write only after a cycle of its own.
SETTLE_S = 0.2
# The next refresh mends most mismatches; the fault must last long enough to be seen.
FAULT_HOLD_S = 2.0


class OutputImage:
    def __init__(self, device: Device, io_map: IoMap, limit: Limit) -> None:
        self.wires: Sequence[Wire] = io_map.wired(device.name, "output")
        self.flashing = False
        self.faults_until_s: Mapping[str, float] = {}
        self._watchdog, self._limit = device.watchdog, limit
        self._idle = {wire.tag: io_map.tags[wire.tag].idle for wire in self.wires}
        self._soft_flashers = {
            wire.tag: flasher
            for wire in self.wires
            if (flasher := io_map.tags[wire.tag].flasher) and flasher not in io_map.wires
        }
        self._places = [(wire, *next(iter(wire.address.masks.items()))) for wire in self.wires]
        self._masks: dict[Cell, int] = {}
        for _, cell, mask in self._places:
            self._masks[cell] = self._masks.get(cell, 0) | mask
        self._watchdog_masks = device.watchdog.masks if device.watchdog else {}
        self._owned = {
            cell: (1 << cell_bits(cell[0])) - 1
            if device.spare_bits == "cleared"
            else self._masks.get(cell, 0) | self._watchdog_masks.get(cell, 0)
            for cell in (*self._masks, *self._watchdog_masks)
        }
        self._safe = self._encode(self._idle)
        self._image = self._safe
        self._made_from: tuple[Mapping[str, bool] | None, bool] = None, False
        self._written: dict[Cell, int] = {}
        self._changed_s: dict[Cell, float] = {}
        self._count = 0

    def want(self, outputs: Mapping[str, bool] | None, now_s: float) -> None:
        """Set what the device should hold: these outputs, or with None the safe image."""
        dark = int(now_s / FLASH_HALF_S) % 2 == 1
        if outputs is self._made_from[0] and (dark == self._made_from[1] or not self.flashing):
            return
        self._made_from, given = (outputs, dark), outputs or {}
        values = {tag: given.get(tag, idle) for tag, idle in self._idle.items()}
        lamps = [
            lamp
            for lamp, flasher in self._soft_flashers.items()
            # A lamp that is lit in the safe image never flashes: only green and white do.
            if values[lamp] and given.get(flasher) and not self._idle[lamp]
        ]
        self.flashing = bool(lamps)
        self._image = self._encode(values | dict.fromkeys(lamps, not dark))

    @property
    def pending(self) -> bool:
        return self._image != self._written

    def writes(self, everything: bool) -> list[Write]:
        """Those that only restrict come first, so that a failure half way leaves the less."""
        changed = {
            cell: mask
            if everything or cell not in self._written
            else self._image[cell] ^ self._written[cell]
            for cell, mask in self._masks.items()
        }
        return sorted(self._plan(changed), key=self._permits)

    def next_watchdog(self) -> list[Write]:
        if self._watchdog:
            self._count = (self._count + 1) % (0x10000 if self._watchdog.word else 2)
        return self._plan(self._watchdog_masks)

    def acknowledged(self, write: Write, now_s: float) -> None:
        for cell, value in zip(write.span.cells, write.values, strict=True):
            # A masked write of the watchdog alone says nothing of the outputs beside it.
            if (mask := self._masks.get(cell, 0)) & (write.mask or mask):
                if self._written.get(cell) != value & mask:
                    self._changed_s[cell] = now_s
                self._written[cell] = value & mask

    def forget(self, write: Write | None = None) -> None:
        """What the device holds is no longer known, in a write's cells or in all."""
        for cell in write.span.cells if write else list(self._written):
            self._written.pop(cell, None)

    def read_back(self, cells: Mapping[Cell, int], asked_s: float) -> None:
        faults = {tag: end_s for tag, end_s in self.faults_until_s.items() if end_s > asked_s}
        for wire, cell, mask in self._places:
            if (
                cell in self._written
                and (cells[cell] ^ self._written[cell]) & mask
                and asked_s - self._changed_s[cell] > SETTLE_S
            ):
                faults[wire.tag] = asked_s + FAULT_HOLD_S
        self.faults_until_s = faults

    def _encode(self, values: Mapping[str, bool]) -> dict[Cell, int]:
        image = dict.fromkeys(self._masks, 0)
        for wire, cell, mask in self._places:
            if bool(values[wire.tag]) != wire.invert:
                image[cell] |= mask
        return image

    def _plan(self, changed: Mapping[Cell, int]) -> list[Write]:
        image = dict(self._image)
        for cell, value in self._watchdog.encode(self._count).items() if self._watchdog else ():
            image[cell] = image.get(cell, 0) | value
        wanted = {cell: mask for cell, mask in changed.items() if mask}
        return plan_writes(image, self._owned, wanted, self._limit)

    def _permits(self, write: Write) -> bool:
        """Whether it moves any output away from its safe value."""
        return any(
            (self._image[cell] ^ safe) & ~(self._written.get(cell, safe) ^ safe)
            for cell in write.span.cells
            if (safe := self._safe.get(cell)) is not None
        )
