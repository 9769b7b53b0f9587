"""One line for each thing that a maintainer should know, on standard error, in UTC."""

import logging
import time

log = logging.getLogger("softplc.runtime")


def log_to_stderr() -> None:
    formatter = logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%dT%H:%M:%SZ")
    formatter.converter = time.gmtime
    handler = logging.StreamHandler()
    handler.setFormatter(formatter)
    logging.basicConfig(level=logging.ERROR, handlers=[handler])
    for ours in ("softplc", "hmi_bridge"):
        logging.getLogger(ours).setLevel(logging.INFO)
