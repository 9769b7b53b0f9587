"""`softplc test --scenario`, as a process."""

import pytest

from softplc.files.shipped import STATIONS
from tests.support.processes import softplc


@pytest.mark.parametrize(
    ("step", "status", "said"),
    [
        ("expect RAR.E1.aspect caution", 0, "1 passed"),
        ("expect RAR.E1.aspect clear", 1, "arrival.txt:4: expect RAR.E1.aspect clear"),
        ("refused I RAR E44 S2/3", 2, "arrival.txt:4: E44 is no element of RAR; did you mean E4?"),
    ],
)
def test_the_exit_status_tells_a_pass_a_failure_and_a_bad_file(step, status, said, tmp_path):
    path = tmp_path / "arrival.txt"
    path.write_text(f"normalise\ndo I RAR E1 S1/3\nwait 3s\n{step}\n", encoding="utf-8")
    done = softplc("test", str(STATIONS / "rio_arlanzon.yaml"), "--scenario", str(path))
    assert done.returncode == status
    assert said in done.stdout + done.stderr
    assert "Traceback" not in done.stderr
