"""How the time from a station file to its control table grows with the station.

Run as `python -m tests.benchmarks.station_load`.
"""

from time import process_time
from timeit import repeat

from softplc.station.generate import generate_sized
from softplc.station.load import parse_station


def load_time_s(text):
    """The least processor time of three loads, with the garbage collector on as in real use."""
    runs = repeat(lambda: parse_station(text), "import gc; gc.enable()", process_time, 3, 1)
    return min(runs)


def main():
    print("movements  file kB  load ms  ms a movement")
    for size in (100, 1_000, 10_000):
        text = generate_sized(size)
        movements, time_ms = len(parse_station(text).table.movements), load_time_s(text) * 1e3
        print(
            f"{movements:9,}  {len(text) / 1e3:7.0f}  {time_ms:7.0f}  {time_ms / movements:13.2f}"
        )


if __name__ == "__main__":
    main()
