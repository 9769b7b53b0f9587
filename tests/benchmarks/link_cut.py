"""From cutting the link between two real interlockings to the exit signal's red at the device."""

import statistics
import tempfile
import time
from pathlib import Path
from random import Random

from tests.support.processes import wait_until
from tests.support.two_interlockings import linked_line

CUTS = 10
TARGET_S = 2.05  # rule B8's 2 s, and a cycle


def main():
    random, times_s = Random(1), []
    with tempfile.TemporaryDirectory() as folder, linked_line(Path(folder)) as line:
        for _ in range(CUTS):
            line.rar.do("I RAR S1/1 EST")
            wait_until(lambda: line.room.outputs()["RAR.S1/1.green"])
            time.sleep(random.uniform(0.5, 1))
            line.cut(True)
            cut_s = time.monotonic()
            while not line.room.outputs()["RAR.S1/1.red"]:
                time.sleep(0.002)
            times_s.append(time.monotonic() - cut_s)
            line.est.until("EST.RAR.block", "no_data")
            line.cut(False)
            line.rar.until("RAR.EST.block", "outgoing")
    print(f"{CUTS} cuts: red after {statistics.median(times_s):.3f} s (worst {max(times_s):.3f})")
    if max(times_s) > TARGET_S:
        raise SystemExit(f"the target is {TARGET_S} s")


if __name__ == "__main__":
    main()
