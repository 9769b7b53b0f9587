"""How long `softplc prove` takes, from its start to its verdict.

python -m tests.benchmarks.proof
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from softplc.files.shipped import STATIONS
from softplc.station.generate import generate_sized

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        large = Path(folder) / "1000_movements.yaml"
        large.write_text(generate_sized(1_000), encoding="utf-8")
        for path in (STATIONS / "rio_arlanzon.yaml", STATIONS / "burgos.yaml", large):
            started = time.monotonic()
            command = [sys.executable, "-m", "softplc", "prove", path]
            subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
            print(f"{path.stem}: proved in {time.monotonic() - started:.1f} s", flush=True)
