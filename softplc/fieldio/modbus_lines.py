"""Modbus frames over TCP and serial lines. A reply is never taken for another request's.

pymodbus encodes the frames, but its clients are not used: they accept a reply that is short, or
has transaction id 0, and cannot be stopped between connecting and sending.
"""

import os
import socket
import struct
import termios
import time
from collections import defaultdict, deque
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import serial
from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU

from softplc.fieldio.driver import DeviceError, Fence, abort
from softplc.fieldio.iomap import ModbusRtu

# A reply on a serial line that has not come by now never will.
LATEST_REPLY_S = 3.0

_HEADER = struct.Struct(">HHHB")
_ECHO = 0x08
_PARITIES = {"none": serial.PARITY_NONE, "even": serial.PARITY_EVEN, "odd": serial.PARITY_ODD}


class Request(NamedTuple):
    unit: int
    pdu: bytes
    reply_size: int
    timeout_s: float
    fence: Fence | None = None  # every write has one


class Line(Protocol):
    def exchange(self, request: Request) -> bytes: ...

    def close(self) -> None: ...


class TcpLine:
    """Any doubt about a reply ends the connection, and with it whatever was still to come."""

    def __init__(self, host: str, port: int) -> None:
        self._address = host, port
        self._framer = FramerSocket(DecodePDU(is_server=False))
        self._socket: socket.socket | None = None
        self._transaction = 0

    def exchange(self, request: Request) -> bytes:
        connection = self._socket or self._connect(request.timeout_s)
        self._transaction = self._framer.next_transaction_id(self._transaction)
        frame = self._framer.encode(request.pdu, request.unit, self._transaction)
        try:
            connection.settimeout(request.timeout_s)
            if request.fence:
                request.fence()
            connection.sendall(frame)
            return self._receive(connection, request)
        except (OSError, DeviceError) as error:
            self.close()
            if isinstance(error, TimeoutError):
                raise _silence(request) from None
            raise DeviceError(_reason(error)) from None

    def close(self) -> None:
        if self._socket:
            abort(self._socket)
            self._socket = None

    def _connect(self, timeout_s: float) -> socket.socket:
        try:
            self._socket = socket.create_connection(self._address, timeout_s)
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        except OSError as error:
            self.close()
            raise DeviceError(f"cannot connect: {_reason(error)}") from None
        return self._socket

    def _receive(self, connection: socket.socket, request: Request) -> bytes:
        deadline_s = time.monotonic() + request.timeout_s
        data = b""
        while True:
            if not (chunk := connection.recv(1024)):
                raise DeviceError("the device closed the connection")
            data += chunk
            if len(data) > _HEADER.size:
                transaction, protocol, size, unit = _HEADER.unpack_from(data)
                if (transaction, protocol, unit) != (self._transaction, 0, request.unit):
                    raise DeviceError("the reply is to another request, or is not Modbus TCP")
                if len(data) > size + 6:
                    raise DeviceError("the reply is longer than it says")
                if len(data) == size + 6:
                    return data[_HEADER.size :]
            if (left_s := deadline_s - time.monotonic()) <= 0:
                raise TimeoutError
            connection.settimeout(left_s)


@dataclass
class _Unanswered:
    """When the requests went out that one unit may yet reply to."""

    read_s: float | None = None
    echoes_s: deque[float] = field(default_factory=deque)


class SerialLine:
    """RTU replies carry no number, so a late one looks like the reply to the next read.

    But a unit answers in order. After a read goes unanswered, the next waits until the unit has
    answered an echo request that was sent later, if only with an exception.
    """

    def __init__(self, device: ModbusRtu) -> None:
        self._device = device
        self._framer = FramerRTU(DecodePDU(is_server=False))
        self._port: serial.Serial | None = None
        self._byte_s = 11 / device.baudrate
        self._quiet_at_s = 0.0
        self._unanswered: dict[int, _Unanswered] = defaultdict(_Unanswered)

    def exchange(self, request: Request) -> bytes:
        try:
            port = self._port or self._open()
            if request.fence:
                return self._exchange(port, request)
            unanswered = self._unanswered[request.unit]
            self._get_in_step(port, request, unanswered)
            unanswered.read_s = time.monotonic()
            reply = self._exchange(port, request)
            del self._unanswered[request.unit]
            return reply
        # pyserial lets termios.error through when an adapter is unplugged.
        except (OSError, ValueError, termios.error) as error:
            self.close()
            raise DeviceError(f"the serial port has failed: {_reason(error)}") from None

    def close(self) -> None:
        if self._port:
            self._port.close()
            self._port = None

    def _open(self) -> serial.Serial:
        device = self._device
        # A pseudo-terminal has no parity, and refuses to be given one.
        simulated = os.path.realpath(device.port).startswith("/dev/pts/")
        self._port = serial.Serial(
            device.port,
            device.baudrate,
            parity=_PARITIES["none" if simulated else device.parity],
            stopbits=device.stopbits,
            timeout=0.005,
            write_timeout=device.timeout_ms / 1000,
            exclusive=True,  # a bus has one master
        )
        return self._port

    def _get_in_step(self, port: serial.Serial, read: Request, unanswered: _Unanswered) -> None:
        now_s, echoes_s = time.monotonic(), unanswered.echoes_s
        while echoes_s and now_s - echoes_s[0] > LATEST_REPLY_S:
            echoes_s.popleft()
        if unanswered.read_s is None or now_s - unanswered.read_s > LATEST_REPLY_S:
            return
        echoes_s.append(now_s)
        echo = struct.pack(">BHH", _ECHO, 0, int(now_s * 1000) & 0xFFFF)
        reply = self._exchange(port, read._replace(pdu=echo, reply_size=len(echo)))
        # An exception does not say which echo it answers: it may be the oldest.
        if reply != echo and echoes_s.popleft() < unanswered.read_s:
            raise DeviceError("replies come late")

    def _exchange(self, port: serial.Serial, request: Request) -> bytes:
        frame = self._framer.encode(request.pdu, request.unit, 0)
        time.sleep(max(0.0, self._quiet_at_s - time.monotonic()))
        port.reset_input_buffer()
        if request.fence:
            request.fence()
        port.write(frame)
        on_the_wire_s = (len(frame) + request.reply_size + 3) * self._byte_s
        deadline_s = time.monotonic() + on_the_wire_s + request.timeout_s
        data = b""
        while True:
            expired = time.monotonic() > deadline_s
            if chunk := port.read(max(1, port.in_waiting)):
                data = (data + chunk)[-1024:]
                # Frames are set apart by 3.5 characters of silence, and never by less than this.
                self._quiet_at_s = time.monotonic() + max(3.5 * self._byte_s, 0.00175)
                if reply := _find_reply(data, request):
                    return reply
            if expired:
                cause = "the reply is short or garbled; check the baud rate, parity and wiring"
                raise DeviceError(cause) if data else _silence(request)


def _find_reply(data: bytes, request: Request) -> bytes | None:
    """The reply among whatever else the line has carried."""
    function = request.pdu[0]
    for code, size in ((function, request.reply_size), (function | 0x80, 2)):
        start = -1
        while (start := data.find(bytes([request.unit, code]), start + 1)) >= 0:
            frame = data[start : start + size + 3]
            if len(frame) == size + 3 and FramerRTU.check_CRC(
                frame[:-2], int.from_bytes(frame[-2:], "big")
            ):
                return frame[1:-2]
    return None


def _silence(request: Request) -> DeviceError:
    return DeviceError(f"no reply within {request.timeout_s * 1000:.0f} ms")


def _reason(error: BaseException) -> str:
    return str(getattr(error, "strerror", None) or error)
