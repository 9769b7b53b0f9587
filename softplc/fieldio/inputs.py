"""One device's inputs, and whether they can be believed now."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from softplc.fieldio.addresses import Cell
from softplc.fieldio.iomap import Device, Wire
from softplc.fieldio.status import Quality


class Sample(NamedTuple):
    """A whole poll. A poll that fails in any part leaves none."""

    values: Mapping[str, int]
    asked_s: float  # the values are no older than the request, whenever the reply came
    beat_s: float | None  # when the heartbeat was last known to move


class InputImage:
    def __init__(self, device: Device, wires: Sequence[Wire]) -> None:
        self.sample: Sample | None = None
        self.addresses = [wire.address for wire in wires]
        if device.heartbeat:
            self.addresses.append(device.heartbeat)
        self._device, self._wires = device, wires
        self._masks: dict[Cell, int] = {}
        for wire in wires:
            for cell, mask in wire.address.masks.items():
                self._masks[cell] = self._masks.get(cell, 0) | mask
        self._raw: list[int] | None = None
        self._beat = 0

    def take(self, cells: Mapping[Cell, int], asked_s: float) -> None:
        last = self.sample
        raw = [cells[cell] & mask for cell, mask in self._masks.items()]
        if last and raw == self._raw:
            values = last.values
        else:
            values = {wire.tag: wire.address.decode(cells) ^ wire.invert for wire in self._wires}
        beat_s = last.beat_s if last else None
        if self._device.heartbeat:
            beat = self._device.heartbeat.decode(cells)
            # It moved at some time since the poll before, which after an outage proves nothing.
            if last and beat != self._beat:
                beat_s = last.asked_s
            self._beat = beat
        self._raw, self.sample = raw, Sample(values, asked_s, beat_s)

    def quality(self, sample: Sample | None, now_s: float) -> Quality:
        device = self._device
        if sample is None:
            return Quality.UNREAD
        if now_s - sample.asked_s > device.stale_ms / 1000:
            return Quality.STALE
        if device.heartbeat and (
            sample.beat_s is None or now_s - sample.beat_s > device.heartbeat_ms / 1000
        ):
            return Quality.FROZEN
        return Quality.GOOD
