"""The OPC UA server and its security, the link between interlockings, and a client."""

import logging

# The library logs a traceback for every client that misbehaves or merely leaves. What matters to
# an operator is logged here, once and in plain words.
logging.getLogger("asyncua").setLevel(logging.CRITICAL + 1)
