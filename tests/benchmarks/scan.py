"""The whole scan, and how it grows with the station.

    python -m tests.benchmarks.scan

A scan here is all that the logic does in a cycle: the input image, the equations, the timers, the
outputs, the retained state and the journal's hash. Routes are set, and inputs and commands keep
coming, so no scan is an idle one. The worst case is a scan in which every input goes stale at once
or comes back. Times are processor time.
"""

import gc
import time
import tracemalloc
from statistics import mean, quantiles

from softplc.interlocking import Interlocking
from softplc.interlocking.exchange import Stimulus
from softplc.station.generate import generate_sized
from softplc.verify.bench import Bench
from softplc.verify.normalise import normalise
from tests.support.traces import healthy_inputs, random_scans
from tests.support.worlds import station


def busy(given):
    """The station with as many routes set as can be."""
    bench = Bench([given], watched=False)
    normalise(bench)
    for name in given.table.movements:
        bench.order(name.replace(" ", f" {given.id} ", 1))
    return bench.cabinets[0]


def scan_times_ms(cabinet):
    logic, state, times_ms = cabinet.logic, cabinet.state, []
    stimuli = [stimulus for stimulus, _ in random_scans(logic, 0, 500, state)]
    gc.collect()
    gc.freeze()
    for stimulus in stimuli:
        started = time.process_time()
        state, _ = logic.scan(state, stimulus)
        logic.outputs(state), logic.retained(state), logic.digest(state)
        times_ms.append((time.process_time() - started) * 1000)
    return times_ms


def worst_case_ms(cabinet):
    logic, state, times_ms = cabinet.logic, cabinet.state, []
    for inputs in ({}, healthy_inputs(logic)) * 3:
        started = time.process_time()
        state, _ = logic.scan(state, Stimulus(50, inputs))
        logic.outputs(state), logic.retained(state), logic.digest(state)
        times_ms.append((time.process_time() - started) * 1000)
    return max(times_ms)


def held_mib(given):
    tracemalloc.start()
    logic = Interlocking([given])
    _ = logic.fingerprint
    gc.collect()
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return held / 2**20


if __name__ == "__main__":
    print("movements  equations  mean ms  p99 ms  worst ms  logic MiB")
    results = []
    for given in map(station, ("rio_arlanzon", generate_sized(100), generate_sized(1_000))):
        cabinet = busy(given)
        times_ms, mib = scan_times_ms(cabinet), held_mib(given)
        results.append((mean(times_ms), mib))
        print(
            f"{len(given.table.incompatible):9}  {len(cabinet.logic.program.equations):9}"
            f"  {mean(times_ms):7.2f}  {quantiles(times_ms, n=100)[-1]:6.2f}"
            f"  {worst_case_ms(cabinet):8.2f}  {mib:9.1f}"
        )
    time_ratio, memory_ratio = (large / small for small, large in zip(*results[1:], strict=True))
    print(f"Ten times the station: {time_ratio:.1f} times the time, {memory_ratio:.1f} the memory")
