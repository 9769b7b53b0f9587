"""The mimic panel in a browser. To an interlocking it is an OPC UA client like any other."""

from hmi_bridge.mimic.server import serve_mimic

__all__ = ["serve_mimic"]
