"""The blocks wired for a set of stations, with all that surrounds them in a scan. No I/O."""

from softplc.interlocking.codes import ALIASES, CODES
from softplc.interlocking.interlocking import Interlocking
from softplc.interlocking.state import State

__all__ = ["ALIASES", "CODES", "Interlocking", "State"]
