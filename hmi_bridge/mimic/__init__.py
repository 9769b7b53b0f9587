"""The mimic panel in the browser: an OPC UA client like any other."""
