import asyncio
import signal

import pytest

from hmi_bridge.opcua.client import Client, Login
from softplc.fieldio.load import load_map
from softplc.files.shipped import IO_MAPS, STATIONS
from softplc.interlocking import Interlocking
from softplc.station.load import load_station
from tests.support.field import eventually, scanning
from tests.support.processes import free_address, softplc, softplc_process

STATION = STATIONS / "rio_arlanzon.yaml"
PLANT = f"""format: 1
devices:
  west: {{protocol: modbus-rtu, port: /dev/ttyUSB0, unit: 7}}
  east: {{protocol: s7, host: cabinet-east.invalid}}
tags: {IO_MAPS / "rio_arlanzon.csv"}
"""


@pytest.mark.slow
def test_a_real_plants_map_is_served_on_loopback_and_controlled_over_opc_ua(tmp_path):
    (tmp_path / "plant.yaml").write_text(PLANT)
    moved, address = tmp_path / "moved.yaml", free_address()
    command = "simulate", STATION, "--io", tmp_path / "plant.yaml"

    async def control(text):
        async with Client([address], Login()) as client:
            return (await client.simulate(text)).result

    options = "--write-map", moved, "--opcua", address, "--fault", "east=put_get_off"
    with softplc_process(*command, *options) as simulator:
        simulator.wait_for("simulating")
        io_map = load_map(moved, Interlocking([load_station(STATION)]).tags)
        with scanning(io_map, outputs={"RAR.A1.drive_reverse": True}) as scan:
            eventually(lambda: scan.inputs.get("RAR.A1.detected_reverse"))
            assert "PUT/GET" in scan.status("east").error
            assert asyncio.run(control("device east none")) == "accepted"
            assert asyncio.run(control("occupy RAR.CV3")) == "accepted"
            eventually(lambda: scan.inputs.get("RAR.CV3.clear") == 0)

        again = softplc("simulate", STATION, "--io", moved)
        assert (again.returncode, len(again.stderr.splitlines())) == (2, 1)
        assert (tmp_path / "tty0").exists()
        assert simulator.stop(signal.SIGINT) == 0
    assert "Traceback" not in simulator.output
    assert not (tmp_path / "tty0").is_symlink()

    refused = softplc(*command, "--write-map", tmp_path / "plant.yaml")
    assert (refused.returncode, (tmp_path / "plant.yaml").read_text()) == (2, PLANT)
