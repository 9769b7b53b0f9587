"""The image's health check: exits 0 while the scan runs, whether active or standing by."""

import os
import sys
from http.client import HTTPConnection

port = int(os.environ["SOFTPLC_METRICS"].rpartition(":")[2])
connection = HTTPConnection("127.0.0.1", port, timeout=4)
try:
    connection.request("GET", "/healthz")
    response = connection.getresponse()
except OSError as error:
    sys.exit(str(error))
sys.exit(None if response.status == 200 else response.read().decode())
