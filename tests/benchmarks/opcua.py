"""The OPC UA server of a real `softplc run`: memory under vanishing clients, and a cut line link.

Run as `python -m tests.benchmarks.opcua`.
"""

import asyncio
import random
import re
import resource
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from tests.support.opcua import vanish
from tests.support.opcua_line import two_interlockings
from tests.support.processes import run, softplc, wait_until
from tests.support.signal_room import Room

CUTS = 10


def resident_mb(pid):
    return int(re.search(r"VmRSS:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) / 1024


def get_time_s(url):
    before_s = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    assert softplc("get", "RAR.E1.aspect", "--server", url).stdout == "stop\n"
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before_s


def clients(folder):
    with Room(folder) as room, run(room.stations, room.map_file) as interlocking:
        bridge = interlocking.child("bridge")
        for thousands in range(4):
            print(f"after {thousands * 1000:5,} vanished clients: {resident_mb(bridge):.1f} MB")
            if thousands < 3:
                asyncio.run(vanish(interlocking.url, 1_000))
        least_s = min(get_time_s(interlocking.url) for _ in range(3))
        print(f"softplc get: {least_s:.2f} s of processor time")


def cuts(folder):
    chance, closing_s, recovery_s = random.Random(1), [], []
    with two_interlockings(folder) as line:
        for _ in range(CUTS):
            line.open_the_exit()
            time.sleep(0.3 + chance.random() * 0.05)
            assert line.room.outputs()["RAR.S1/1.green"]
            line.set_cut(True)
            cut_s = time.monotonic()
            while line.room.outputs()["RAR.S1/1.green"]:
                time.sleep(0.002)
            closing_s.append(time.monotonic() - cut_s)
            line.set_cut(False)
            mended_s = time.monotonic()
            wait_until(lambda: line.rar.read("RAR.EST.block") == "outgoing")
            recovery_s.append(time.monotonic() - mended_s)
    for what, times_s in (("cut to green lamp off", closing_s), ("mended to block", recovery_s)):
        print(f"{what}: median {median(times_s):.3f} s, worst of {CUTS} {max(times_s):.3f} s")


def main():
    for benchmark in (clients, cuts):
        with TemporaryDirectory() as folder:
            benchmark(Path(folder))


if __name__ == "__main__":
    main()
