"""Addresses to listen on, and what to say when that cannot be done."""

import errno
import socket

from softplc.files.errors import UserError

LOOPBACK = "127.0.0.1"


def parse_address(option: str, text: str) -> tuple[str, int]:
    """From `HOST:PORT`. A port alone is on loopback."""
    host, _, port = text.strip().removeprefix("opc.tcp://").rstrip("/").rpartition(":")
    if not (port.isascii() and port.isdecimal() and len(port) < 6 and 0 < int(port) < 2**16):
        raise UserError(f"{option} {text}: write HOST:PORT, with a port from 1 to 65535")
    return host.removeprefix("[").removesuffix("]") or LOOPBACK, int(port)


def spelt(address: tuple[str, int]) -> str:
    host, port = address
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def family_of(address: tuple[str, int]) -> socket.AddressFamily:
    return socket.AF_INET6 if ":" in address[0] else socket.AF_INET


def listen_error(option: str, address: tuple[str, int], error: Exception) -> UserError:
    if isinstance(error, OSError) and error.errno == errno.EADDRINUSE:
        cause = f"is already in use; stop what uses it, or give {option} another port"
        return UserError(f"{spelt(address)} {cause}")
    return UserError(f"{option} {spelt(address)}: cannot listen there: {error}")


def require_free(addresses: dict[str, tuple[str, int]]) -> None:
    """Fail before anything starts: a second interlocking must not write to the first's field."""
    probes = []
    try:
        for option, address in addresses.items():
            try:
                probes.append(probe := socket.socket(family_of(address)))
                probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
                probe.bind(address)
            except (OSError, UnicodeError, TypeError) as error:
                raise listen_error(option, address, error) from None
    finally:
        for probe in probes:
            probe.close()
    if len(set(addresses.values())) < len(addresses):
        raise UserError(f"{', '.join(addresses)}: each needs a port of its own")
