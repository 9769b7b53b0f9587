"""A thread for each connection, so that a device that hangs holds up only those it shares with."""

import math
import threading
import time
from collections import deque
from collections.abc import Hashable

from softplc.fieldio.demand import Demand
from softplc.fieldio.driver import Driver
from softplc.fieldio.iomap import S7, Device, IoMap, ModbusRtu, ModbusTcp
from softplc.fieldio.outputs import FLASH_HALF_S
from softplc.fieldio.session import Session, log

# Beyond the time that polls have lately taken, for this thread's own lateness.
_MARGIN_S = 0.005
_RETRY_S = 0.25
_SHARED_RETRY_S = 0.5  # every attempt takes the line from the living for a whole timeout


class Poller(threading.Thread):
    def __init__(self, sessions: list[Session], demand: Demand) -> None:
        super().__init__(name=f"field {sessions[0].device.name}", daemon=True)
        self.sessions, self._demand = sessions, demand
        self.wake = threading.Event()
        self.left_safe: set[str] = set()
        # With a slow scan, poll in between as well, so that one lost reply makes nothing stale.
        longest_s = min(session.device.stale_ms for session in sessions) / 3000
        self._period_s = demand.cycle_s / math.ceil(demand.cycle_s / longest_s)
        self._serial = isinstance(sessions[0].device, ModbusRtu)
        self._rounds_s: deque[float] = deque([0.0], maxlen=20)
        self._round_s = 0.0
        self._tried_s = dict.fromkeys(sessions, 0.0)
        self._wrote_last: set[Session] = set()

    def run(self) -> None:
        while not self._demand.stopping:
            self.wake.clear()
            try:
                pause_s = self._serve() - time.monotonic()
            except Exception:
                # Inputs go stale by themselves meanwhile; only this thread can put outputs right.
                log.exception("%s has met a fault in softplc", self.name)
                self._hang_up()
                pause_s = 1.0
            if not self._demand.stopping:
                self.wake.wait(pause_s)
        if self._demand.may_write(time.monotonic()):
            self._leave_safe()
        self._hang_up()

    def _serve(self) -> float:
        """Do what is due, and say when more will be."""
        began_s = time.monotonic()
        if self._serial and not (self._demand.may_write(began_s) or self._demand.watching):
            self._hang_up()  # a bus has one master, and a standby is not it
            return began_s + 1
        self._push()
        if time.monotonic() >= self._next_round_s():
            self._poll_round()
            self._retry_one()
            for session in self.sessions:
                session.report()
        times_s = [self._demand.safe_at_s]
        if any(session.outputs.flashing for session in self.sessions):
            times_s.append((began_s // FLASH_HALF_S + 1) * FLASH_HALF_S)
        return min([self._next_round_s(), *(at_s for at_s in times_s if at_s > began_s)])

    def _next_round_s(self) -> float:
        """Just so long before a scan that the round will have ended."""
        lead_s = min(1.25 * max(self._rounds_s) + _MARGIN_S, 0.9 * self._period_s)
        phase_s, earliest_s = self._demand.scan_at_s - lead_s, self._round_s + self._period_s / 10
        return phase_s + math.ceil((earliest_s - phase_s) / self._period_s) * self._period_s

    def _poll_round(self) -> None:
        self._round_s, spent_s = time.monotonic(), 0.0
        for session in self.sessions:
            if not session.silent and not self._demand.stopping:
                session.poll()
                self._tried_s[session] = session.polled_s
                spent_s += 0 if session.silent else session.latency_s
                self._push()
        self._rounds_s.append(spent_s)

    def _push(self) -> None:
        for session in self.sessions:
            # Twice, because the scan's outputs may be waiting behind the first safe image.
            for _ in range(1 + session.owes_safe_image):
                if session.has_news() and not session.silent:
                    session.push()

    def _retry_one(self) -> None:
        """Give one silent device one attempt, so that the living are served between timeouts."""
        due = [each for each in self.sessions if each.silent and self._retry_is_due(each)]
        if not due or self._demand.stopping:
            return
        session = min(due, key=self._tried_s.__getitem__)
        self._tried_s[session] = time.monotonic()
        # A write may arrive although no reply does, and put a signal to stop.
        if session not in self._wrote_last and session.has_news() and session.outputs.pending:
            self._wrote_last.add(session)
            if not session.push():
                return
        self._wrote_last.discard(session)
        session.poll()
        self._push()

    def _retry_is_due(self, session: Session) -> bool:
        now_s, tried_s, sample = time.monotonic(), self._tried_s[session], session.inputs.sample
        if sample and now_s - sample.asked_s < session.device.stale_ms / 1000:
            # It can still be kept from going stale, but not at the cost of its neighbours.
            return tried_s < self._round_s or len(self.sessions) == 1
        pause_s = _SHARED_RETRY_S if len(self.sessions) > 1 else _RETRY_S
        return now_s - tried_s >= pause_s - self._period_s

    def _leave_safe(self) -> None:
        # A second attempt, since the first may only find that the connection had died.
        for _ in range(2):
            for session in sorted(self.sessions, key=lambda each: each.silent):
                name = session.device.name
                if name not in self.left_safe and session.push(everything=True):
                    self.left_safe.add(name)

    def _hang_up(self) -> None:
        for session in self.sessions:
            session.driver.close()


def pollers(io_map: IoMap, demand: Demand) -> list[Poller]:
    groups: dict[Hashable, list[Device]] = {}
    for device in io_map.devices.values():
        groups.setdefault(_connection(device), []).append(device)
    return [
        Poller(
            [
                Session(device, driver, io_map, demand)
                for device, driver in zip(devices, _drivers(devices), strict=True)
            ],
            demand,
        )
        for devices in groups.values()
    ]


def _connection(device: Device) -> Hashable:
    if isinstance(device, ModbusRtu):
        return ("serial", device.port)
    if isinstance(device, ModbusTcp) and device.share_connection:
        return ("gateway", device.host, device.port)
    return ("own", device.name)


def _drivers(devices: list[Device]) -> list[Driver]:
    """Drivers for the devices on one connection. A library is loaded only if it is needed."""
    first = devices[0]
    if isinstance(first, S7):
        from softplc.fieldio.s7 import S7Driver

        return [S7Driver(first)]
    from softplc.fieldio.modbus import ModbusDriver
    from softplc.fieldio.modbus_lines import SerialLine, TcpLine

    line = SerialLine(first) if isinstance(first, ModbusRtu) else TcpLine(first.host, first.port)
    return [ModbusDriver(device, line) for device in devices if not isinstance(device, S7)]
