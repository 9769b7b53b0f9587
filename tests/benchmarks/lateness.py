"""Whether the scan keeps a 20 ms cycle as well as an empty loop does, in the same seconds.

First ten OPC UA clients read flat out; then the bridge is killed several times. The empty loop is
a process of its own, and both are binned alike: the scan's figures are its own metrics.
"""

import argparse
import asyncio
import bisect
import multiprocessing
import os
import signal
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from tests.support.processes import run, wait_until
from tests.support.signal_room import Operator, Room

CYCLE_MS = 20
CLIENTS = 10
BRIDGE_KILLS = 5


def empty_loop(start_s, end_s):
    """Its latenesses, and how many cycles it missed."""
    cycle_s, deadline_s, latenesses_s, missed = CYCLE_MS / 1000, start_s, [], 0
    while deadline_s < end_s:
        time.sleep(max(0, deadline_s - time.monotonic()))
        latenesses_s.append(time.monotonic() - deadline_s)
        missed += int(latenesses_s[-1] / cycle_s)
        deadline_s += (int(latenesses_s[-1] / cycle_s) + 1) * cycle_s
    return latenesses_s, missed


def read_flat_out(url, clients, end_s):
    from asyncua import Client

    async def one():
        reads = 0
        async with Client(url, timeout=30) as client:
            names = ("E1.aspect", "E1.route", "A1.position", "CV1.state", "CV1.locked")
            nodes = [client.get_node(f"ns=2;s=RAR.{name}") for name in names]
            while time.monotonic() < end_s:
                await client.read_values(nodes)
                reads += 1
        return reads

    async def all_():
        return sum(await asyncio.gather(*(one() for _ in range(clients))))

    return asyncio.run(all_())


def scan_figures(process):
    samples = process.samples()
    buckets = [each for each in samples if each.name == "softplc_scan_lateness_seconds_bucket"]
    (missed,) = (each.value for each in samples if each.name == "softplc_scan_overruns_total")
    return {float(each.labels["le"]): each.value for each in buckets}, missed


def p99_ms(cumulative):
    """As Prometheus works it out."""
    rank, low_s, below = 0.99 * max(cumulative.values()), 0, 0
    for bound_s, count in cumulative.items():
        if count >= rank:
            return 1000 * (low_s + (bound_s - low_s) * (rank - below) / (count - below))
        low_s, below = bound_s, count
    raise AssertionError


def compare(title, process, pool, seconds, meanwhile=lambda: None):
    start_s = time.monotonic() + 3
    looping = pool.submit(empty_loop, start_s, start_s + seconds)
    time.sleep(start_s - time.monotonic())
    before, missed_before = scan_figures(process)
    meanwhile()
    latenesses_s, loop_missed = looping.result()
    after, missed_after = scan_figures(process)
    latenesses_s.sort()
    loop_ms = p99_ms({bound_s: bisect.bisect(latenesses_s, bound_s) for bound_s in after})
    scan_ms = p99_ms({bound_s: after[bound_s] - before[bound_s] for bound_s in after})
    print(
        f"{title}: the scan missed {missed_after - missed_before:.0f} cycles, the empty loop "
        f"{loop_missed}; p99 lateness {scan_ms:.2f} ms and {loop_ms:.2f} ms "
        f"(ratio {scan_ms / loop_ms:.2f})",
        flush=True,
    )


def kill_bridges(process):
    for restarts in range(1, BRIDGE_KILLS + 1):
        os.kill(process.child("bridge"), signal.SIGKILL)
        time.sleep(5)
        wait_until(lambda: process.metric("bridge_up"))
        assert process.metric("bridge_restarts_total") == restarts


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=60)
    seconds = parser.parse_args().seconds
    with (
        tempfile.TemporaryDirectory() as folder,
        Room(Path(folder)) as room,
        run(
            room.stations, room.map_file, "--cycle-ms", CYCLE_MS, "--state", room.folder / "s"
        ) as process,
        ProcessPoolExecutor(3, multiprocessing.get_context("spawn")) as pool,
    ):
        operator = Operator(room, process.url)
        operator.reset()
        operator.do("I RAR E1 S1/1")
        end_s = time.monotonic() + seconds + 10
        reading = [pool.submit(read_flat_out, process.url, CLIENTS // 2, end_s) for _ in range(2)]
        pool.submit(int).result()
        time.sleep(2)
        compare(f"{CLIENTS} clients for {seconds} s", process, pool, seconds)
        print(f"they made {sum(each.result() for each in reading)} reads")
        title = f"{BRIDGE_KILLS} kills of the bridge"
        compare(title, process, pool, 6 * BRIDGE_KILLS, lambda: kill_bridges(process))


if __name__ == "__main__":
    main()
