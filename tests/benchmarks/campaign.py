"""How long `softplc test` takes on the three stations: python -m tests.benchmarks.campaign"""

import resource
import time

from softplc.files.shipped import STATIONS
from tests.support.processes import softplc
from tests.support.worlds import THE_LINE


def cpu_s():
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


def main():
    files = [STATIONS / f"{name}.yaml" for name in THE_LINE]
    for title, options in (("the pairs", ("--only", "PAIRS")), ("everything", ())):
        started_s, started_cpu_s = time.monotonic(), cpu_s()
        result = softplc("test", *files, *options, timeout_s=3_600)
        elapsed_s, used_s = time.monotonic() - started_s, cpu_s() - started_cpu_s
        print(
            f"{title}: {elapsed_s:.1f} s, {used_s:.1f} s of CPU\n  {result.stdout}{result.stderr}"
        )


if __name__ == "__main__":
    main()
