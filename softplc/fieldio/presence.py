"""Whether a process on this machine is writing to a device.

Each writer holds a name in Linux's abstract socket space, which needs no file and no permission,
and is freed however the process ends. Elsewhere, nothing is held and nothing is seen.
"""

import errno
import socket
import sys
from hashlib import sha256

from softplc.fieldio.iomap import Device

_SLOTS = 4  # a standby pair, and each one's successor


class Presence:
    def __init__(self, device: Device) -> None:
        digest = sha256(device.endpoint.replace("localhost", "127.0.0.1").encode()).hexdigest()
        self._names = [f"\0softplc {digest} {slot}" for slot in range(_SLOTS)]
        self._held: tuple[str, socket.socket] | None = None

    def announce(self) -> None:
        for name in self._names if sys.platform == "linux" and not self._held else ():
            holder = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
            try:
                holder.bind(name)
            except OSError:
                holder.close()
            else:
                self._held = name, holder
                return

    def withdraw(self) -> None:
        if self._held:
            self._held[1].close()
            self._held = None

    def of_others(self) -> bool:
        own = self._held[0] if self._held else None
        return sys.platform == "linux" and any(map(_is_held, set(self._names) - {own or ""}))


def _is_held(name: str) -> bool:
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as probe:
        return probe.connect_ex(name) != errno.ECONNREFUSED
