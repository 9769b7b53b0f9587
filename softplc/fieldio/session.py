"""The conversation with one device: a poll, a push of outputs, and what they show of its health.

Only its poller's thread calls `poll`, `push` and `report`; any thread may ask how it is.
"""

import logging
import time
from collections.abc import Mapping, Sequence
from itertools import chain

from softplc.fieldio.addresses import Address
from softplc.fieldio.demand import Demand
from softplc.fieldio.driver import DeviceError, Driver, Fence, FencedError, RefusedError
from softplc.fieldio.inputs import InputImage, Sample
from softplc.fieldio.iomap import Device, IoMap
from softplc.fieldio.outputs import OutputImage
from softplc.fieldio.plan import Span, Write, plan_reads
from softplc.fieldio.status import DeviceStatus, Quality

log = logging.getLogger("softplc.fieldio")
log.addHandler(logging.NullHandler())


class Session:
    def __init__(self, device: Device, driver: Driver, io_map: IoMap, demand: Demand) -> None:
        self.device, self.driver, self._demand = device, driver, demand
        self.inputs = InputImage(device, io_map.wired(device.name, "input"))
        self.outputs = OutputImage(device, io_map, driver.write_limit)
        self.owes_safe_image = False
        self.silent = False  # its last request got no sound reply, so the next may cost a timeout
        self.polled_s = 0.0
        self.latency_s = 0.0
        read_back = [wire.address for wire in self.outputs.wires if device.read_back]
        self._full_plan = self._plan([*self.inputs.addresses, *read_back])
        self._input_plan = self._plan(self.inputs.addresses) or self._full_plan
        self._full_cells = [cell for span in self._full_plan for cell in span.cells]
        self._input_cells = [cell for span in self._input_plan for cell in span.cells]
        self._refresh_s = device.refresh_ms / 1000
        if not self._full_plan:  # its writes must then keep it fresh
            self._refresh_s = min(self._refresh_s, device.stale_ms / 3000)
        self._refresh_at_s = 0.0
        self._refresh_due = False
        self._unwritable_since_s: float | None = None
        self._read_error = self._write_error = ""
        self._polls = self._failures = 0
        self._down_since_s: float | None = None
        self._been_used = self._told_down = self._told_mismatch = False

    def _plan(self, addresses: Sequence[Address]) -> list[Span]:
        return plan_reads(addresses, self.device.max_gap, self.driver.read_limit)

    def poll(self) -> None:
        """Read the inputs; now and then also the outputs, just before they are refreshed."""
        self.polled_s = asked_s = time.monotonic()
        upkeep = asked_s >= self._refresh_at_s or self.silent
        plan = self._full_plan if upkeep else self._input_plan
        self._polls += 1
        try:
            blocks = self.driver.read(plan) if plan else []
        except DeviceError as error:
            self._read_error = self._failed(error)
        else:
            self.silent, self._read_error = False, ""
            if plan:
                self._take(plan, blocks, asked_s)
        if upkeep and not self.silent:
            self._refresh_due = True
            # Polls keep to the scan's phase, so this one is met by the poll nearest to it.
            self._refresh_at_s = asked_s + 0.9 * self._refresh_s

    def has_news(self) -> bool:
        """Whether there is anything to write."""
        now_s = time.monotonic()
        if not self._demand.may_write(now_s):
            self.outputs.forget()
            self._unwritable_since_s = None
            return False
        self.outputs.want(self._wanted(now_s), now_s)
        return self.outputs.pending or self._refresh_due

    def push(self, everything: bool = False) -> bool:
        """Write what has changed, and all else if a refresh is due. True if all of it arrived."""
        now_s = time.monotonic()
        wanted = self._wanted(now_s)
        self.outputs.want(wanted, now_s)
        refresh, self._refresh_due = self._refresh_due or everything, False

        def fence() -> None:
            at_s = time.monotonic()
            lapsed = wanted is not None and self._demand.wanted(at_s) is None
            if lapsed or not self._demand.may_write(at_s):
                raise FencedError

        try:
            self._write_all(self.outputs.writes(refresh), fence)
            if refresh and wanted is not None:
                self._write_all(self.outputs.next_watchdog(), fence)
        except FencedError:
            return False
        except DeviceError as error:
            self._write_error = self._failed(error)
            self._unwritable_since_s = self._unwritable_since_s or now_s
            self._refresh_due = True  # only a whole write shows that it is well again
            return False
        if refresh:
            self._unwritable_since_s, self._write_error = None, ""
        self.owes_safe_image = False
        if not self._full_plan:
            self._take([], [], now_s)  # all that such a device ever says is that it was written
        return True

    def quality(self, sample: Sample | None, now_s: float) -> Quality:
        """A device that cannot be written is not believed either: its lamps may show anything."""
        since_s = self._unwritable_since_s
        if sample and since_s is not None and now_s - since_s > self.device.stale_ms / 1000:
            return Quality.STALE
        return self.inputs.quality(sample, now_s)

    def status(self, now_s: float) -> DeviceStatus:
        sample = self.inputs.sample
        quality = self.quality(sample, now_s)
        faults = self.outputs.faults_until_s
        return DeviceStatus(
            quality,
            now_s - sample.asked_s if sample else None,
            self.latency_s,
            self._why(quality),
            tuple(sorted(tag for tag, until_s in faults.items() if until_s > now_s)),
            self._polls,
            self._failures,
        )

    def report(self) -> None:
        """Log one line when something goes wrong, and one when it is right again."""
        now_s, device = time.monotonic(), self.device
        status = self.status(now_s)
        patience_s = max(device.stale_ms, device.heartbeat_ms if device.heartbeat else 0) / 1000
        self._down_since_s = None if status.up else self._down_since_s or now_s
        self._been_used |= status.up and self._demand.outputs.values is not None
        # Until a scan has relied on it, a gap may be only this process's own start-up.
        counts = self._been_used or now_s - (self._down_since_s or now_s) > patience_s
        if status.up == self._told_down and (status.up or counts):
            self._told_down = not status.up
            if status.up:
                log.info("device %s (%s) is up again", device.name, device.endpoint)
            else:
                log.warning(
                    "device %s (%s) is down: %s", device.name, device.endpoint, status.error
                )
        if bool(faults := status.read_back_faults) != self._told_mismatch:
            self._told_mismatch = bool(faults)
            if faults:
                names = ", ".join(faults[:5]) + (" and more" if faults[5:] else "")
                log.warning("device %s does not hold what was written to %s", device.name, names)
            else:
                log.info("device %s holds what is written again", device.name)

    def _wanted(self, now_s: float) -> Mapping[str, bool] | None:
        return None if self.owes_safe_image else self._demand.wanted(now_s)

    def _take(self, plan: list[Span], blocks: Sequence[Sequence[int]], asked_s: float) -> None:
        names = self._full_cells if plan is self._full_plan else self._input_cells
        cells = dict(zip(names, chain.from_iterable(blocks), strict=True))
        self.inputs.take(cells, asked_s)
        self.latency_s = time.monotonic() - asked_s
        if plan is self._full_plan and self.device.read_back:
            self.outputs.read_back(cells, asked_s)

    def _write_all(self, writes: list[Write], fence: Fence) -> None:
        """One address that is refused must not keep the red lamps at the others dark."""
        refusal = None
        for write in writes:
            try:
                self.driver.write(self._merged(write), fence)
            except DeviceError as error:
                self.outputs.forget(write)
                if not isinstance(error, RefusedError):
                    raise
                refusal = refusal or error
            else:
                self.outputs.acknowledged(write, time.monotonic())
        if refusal:
            raise refusal

    def _merged(self, write: Write) -> Write:
        if not write.mask or self.device.spare_bits != "rewritten":
            return write
        [[held]] = self.driver.read([write.span])
        return Write(write.span, (held & ~write.mask | write.values[0] & write.mask,))

    def _failed(self, error: DeviceError) -> str:
        self._failures += 1
        self.silent = not isinstance(error, RefusedError)
        return str(error)

    def _why(self, quality: Quality) -> str:
        if quality is Quality.GOOD:
            return ""
        if quality is Quality.FROZEN:
            still = f"{self.device.heartbeat} has stood still for {self.device.heartbeat_ms} ms"
            return f"its heartbeat {still}; its program is in STOP, or heartbeat_ms is too short"
        late = f"no whole poll within {self.device.stale_ms} ms"
        return self._read_error or self._write_error or late
