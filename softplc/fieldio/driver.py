"""What a protocol must do for a device, and how it may fail."""

import socket
import struct
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Protocol

from softplc.fieldio.plan import Span, Write

# Called at the last moment before each write is sent. It raises FencedError to stop it.
Fence = Callable[[], None]


class DeviceError(Exception):
    """No sound reply. The text names the likely cause."""


class RefusedError(DeviceError):
    """The device is there, and declines this request; it may take others."""


class FencedError(Exception):
    """What was about to be written may no longer be."""


class Driver(Protocol):
    def read_limit(self, area: str) -> int: ...

    def write_limit(self, area: str) -> int: ...

    def read(self, spans: Sequence[Span]) -> list[Sequence[int]]:
        """The cells of every span, or else a DeviceError."""

    def write(self, write: Write, fence: Fence) -> None: ...

    def close(self) -> None: ...


def abort(connection: socket.socket) -> None:
    """Close at once. After a plain close, the kernel would go on trying to deliver old writes."""
    with suppress(OSError):
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    connection.close()
