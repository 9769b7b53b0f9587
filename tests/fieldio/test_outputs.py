"""What reaches a device, and when nothing may."""

import itertools
import math
import time

import pytest

from softplc.fieldio.addresses import Address
from softplc.fieldio.field import Field, write_safe_image
from tests.support.devices import serving
from tests.support.field import (
    CLEAR,
    FLASH,
    GREEN,
    PROCEED,
    PROTOCOLS,
    RED,
    SAFE,
    eventually,
    one_device,
    scanning,
)

every_protocol = pytest.mark.parametrize("protocol", PROTOCOLS)
WATCHDOG = Address("holding", 9)


def shows(rack, lamps):
    return all(rack.get(tag) == on for tag, on in lamps.items())


@every_protocol
def test_the_first_and_the_last_write_is_the_safe_image(tmp_path, protocol):
    io_map = one_device(tmp_path, protocol)
    with serving(io_map) as rack:
        rack.poke("west", io_map.wires[GREEN].address, 1)  # left by a process that was killed
        with scanning(io_map, outputs=PROCEED) as scan:
            eventually(lambda: shows(rack, PROCEED))
        images = [image for image, _ in itertools.groupby(w.outputs for w in rack.writes("west"))]
    assert images.index(SAFE) < images.index(PROCEED)
    assert all(image[RED] or not image[GREEN] or image == PROCEED for image in images)
    assert (images[-1], scan.missed) == (SAFE, ())


@pytest.mark.parametrize(
    ("protocol", "addresses", "ours"),
    [
        ("modbus-tcp", {RED: "coil:0", GREEN: "coil:2"}, {("coil", 0): 1, ("coil", 2): 1}),
        ("modbus-tcp", {RED: "holding:1.0", GREEN: "holding:1.9"}, {("holding", 1): 0x0201}),
        ("modbus-rtu", {RED: "holding:1.0", GREEN: "holding:1.9"}, {("holding", 1): 0x0201}),
        ("s7", {RED: "DB1.DBX0.0", GREEN: "DB1.DBX0.7"}, {("DB1", 0): 0x81}),
    ],
)
def test_other_peoples_bits_are_never_written(tmp_path, protocol, addresses, ours):
    io_map = one_device(tmp_path, protocol, addresses)
    with serving(io_map) as rack:
        with scanning(io_map, outputs=PROCEED):
            eventually(lambda: shows(rack, PROCEED))
        for write in rack.writes("west"):
            for cell, mask in write.masks.items():
                assert (mask & 1 if cell[0] == "coil" else mask) & ~ours[cell] == 0


@pytest.mark.parametrize(("mode", "held"), [("rewritten", 0x80F2), ("cleared", 0x0002)])
def test_whole_registers_for_a_device_with_no_masked_write(tmp_path, mode, held):
    addresses = {RED: "holding:1.0", GREEN: "holding:1.1"}
    io_map = one_device(tmp_path, "modbus-tcp", addresses, spare_bits=mode, max_write=1)
    with serving(io_map) as rack:
        rack.poke("west", Address("holding", 1), 0x80F0)
        with scanning(io_map, outputs=PROCEED):
            eventually(lambda: rack.peek("west", Address("holding", 1)) == held)
        assert {mask for each in rack.writes("west") for mask in each.masks.values()} == {0xFFFF}


@pytest.mark.parametrize(("red", "green"), [("coil:0", "coil:2"), ("coil:2", "coil:0")])
def test_what_restricts_is_written_before_what_permits(tmp_path, red, green):
    io_map = one_device(tmp_path, "modbus-tcp", {RED: red, GREEN: green})
    with serving(io_map) as rack, scanning(io_map, outputs={RED: False, GREEN: False}) as scan:
        eventually(lambda: not rack.get(RED))
        first = len(rack.writes("west"))
        scan.outputs = {RED: True, GREEN: True}
        eventually(lambda: shows(rack, scan.outputs))
        assert PROCEED not in [write.outputs for write in rack.writes("west")[first:]]


def test_a_change_goes_out_with_no_poll_to_carry_it(tmp_path):
    io_map = one_device(tmp_path, "modbus-tcp", stale_ms=60_000)
    with serving(io_map) as rack:
        field = Field(io_map, cycle_ms=20_000)
        field.start()
        try:
            assert field.wait_for_inputs(10)
            polls = field.status()["west"].polls
            field.write(PROCEED)
            eventually(lambda: shows(rack, PROCEED))
            assert field.status()["west"].polls == polls
        finally:
            field.stop()


@pytest.mark.parametrize(
    "protocol", ["modbus-tcp", *(pytest.param(p, marks=pytest.mark.slow) for p in PROTOCOLS[1:])]
)
def test_a_reboot_is_noticed_and_the_outputs_come_back(tmp_path, protocol):
    io_map = one_device(tmp_path, protocol)
    with serving(io_map) as rack, scanning(io_map) as scan:
        eventually(lambda: rack.writes("west"))
        scan.wait_for_polls(15)
        assert scan.status().read_back_faults == ()
        count = len(rack.writes("west"))
        eventually(lambda: len(rack.writes("west")) > count)  # just after a refresh
        rack.inject("west", "reboot")
        eventually(lambda: scan.status().read_back_faults == (RED,))
        eventually(lambda: shows(rack, SAFE))


@pytest.mark.slow
def test_a_stuck_output_is_a_fault_until_it_is_mended(tmp_path, caplog):
    io_map = one_device(tmp_path, "s7")
    with serving(io_map) as rack, scanning(io_map, outputs=PROCEED) as scan:
        eventually(lambda: shows(rack, PROCEED))
        rack.inject("west", "stuck")
        scan.outputs = SAFE
        eventually(lambda: scan.status().read_back_faults == (GREEN, RED))
        rack.inject("west", "none")
        eventually(lambda: shows(rack, SAFE) and not scan.status().read_back_faults)
    assert len([each for each in caplog.messages if "does not hold" in each]) == 1


def test_outputs_that_cannot_be_read_are_not(tmp_path):
    io_map = one_device(tmp_path, "modbus-tcp", read_back="false")
    with serving(io_map) as rack, scanning(io_map):
        eventually(lambda: len(rack.writes("west")) > 2)
        assert {area for cells in rack.reads("west") for area, _ in cells} == {"discrete", "input"}


def test_a_scan_that_stops_takes_the_lamps_and_the_watchdog_with_it(tmp_path):
    io_map = one_device(tmp_path, "modbus-tcp", watchdog=WATCHDOG, refresh_ms=50)
    with serving(io_map) as rack, scanning(io_map, outputs=PROCEED) as scan:
        eventually(lambda: shows(rack, PROCEED) and rack.peek("west", WATCHDOG) > 2)
        scan.alive = False
        eventually(lambda: shows(rack, SAFE))
        count, first = rack.peek("west", WATCHDOG), len(scan.seen)
        scan.wait_for_polls(10)
        assert rack.peek("west", WATCHDOG) == count
        scan.alive = True
        eventually(lambda: rack.peek("west", WATCHDOG) > count and CLEAR in scan.inputs)
        assert CLEAR not in scan.seen[first]  # so that the logic closes its signals too


def test_outputs_from_before_a_freeze_are_not_written_after_it(tmp_path):
    io_map = one_device(tmp_path, "modbus-tcp")
    with serving(io_map) as rack:
        field = Field(io_map, cycle_ms=20)
        field.start()
        try:
            field.inputs()
            time.sleep(0.55)
            field.write(PROCEED)
            count = len(rack.writes("west"))
            eventually(lambda: len(rack.writes("west")) > count)
        finally:
            field.stop()
        assert all(write.outputs == SAFE for write in rack.writes("west"))


@pytest.mark.parametrize("spare_bits", ["untouched", "cleared"])
def test_a_watchdog_bit_toggles_beside_the_lamps(tmp_path, spare_bits):
    io_map = one_device(tmp_path, "s7", watchdog="Q4.7", refresh_ms=50, spare_bits=spare_bits)
    with serving(io_map) as rack, scanning(io_map, outputs=PROCEED) as scan:
        for value in (1, 0, 1, 0):
            eventually(lambda value=value: rack.peek("west", Address("Q", 4, 7)) == value)
        assert shows(rack, PROCEED)
        assert scan.status().read_back_faults == ()


@every_protocol
def test_the_supervisor_can_write_the_safe_image_alone(tmp_path, protocol):
    io_map = one_device(tmp_path, protocol)
    with serving(io_map) as rack:
        rack.poke("west", io_map.wires[GREEN].address, 1)
        assert write_safe_image(io_map) == ()
        assert shows(rack, SAFE)
    assert write_safe_image(io_map) == ("west",)


def test_a_standby_writes_nothing_and_takes_over_without_a_blink(tmp_path):
    io_map = one_device(tmp_path, "modbus-tcp", watchdog=WATCHDOG)
    with serving(io_map) as rack:
        with scanning(io_map, writing=False, outputs=PROCEED) as scan:
            eventually(lambda: CLEAR in scan.inputs)
        assert (rack.writes("west"), scan.missed) == ([], ())
        with scanning(io_map, writing=False, outputs=PROCEED, cycle_ms=150) as scan:
            scan.field.permit_writes(math.inf)
            assert eventually(lambda: rack.writes("west"))[0].outputs == PROCEED


def test_an_instance_that_takes_over_a_second_time_has_its_inputs(tmp_path):
    io_map = one_device(tmp_path, "modbus-tcp", stale_ms=5_000)
    with serving(io_map), scanning(io_map, outputs=PROCEED) as scan:
        eventually(lambda: CLEAR in scan.inputs)
        scan.field.permit_writes(0)
        scan.alive = False
        time.sleep(0.6)
        assert CLEAR in scan.field.inputs()


def test_a_standby_keeps_off_a_serial_line(tmp_path):
    io_map = one_device(tmp_path, "modbus-rtu")
    with serving(io_map), scanning(io_map, writing=False) as standby:
        eventually(lambda: len(standby.seen) > 5)
        with scanning(io_map) as active:
            eventually(lambda: CLEAR in active.inputs)
        assert standby.status().polls == 0
        standby.field.permit_writes(math.inf)
        eventually(lambda: CLEAR in standby.inputs)


@pytest.mark.parametrize("protocol", ["modbus-tcp", pytest.param("s7", marks=pytest.mark.slow)])
def test_a_lease_ends_with_the_safe_image_and_then_silence(tmp_path, protocol):
    io_map = one_device(tmp_path, protocol, refresh_ms=20)
    with serving(io_map) as rack:
        with scanning(io_map, outputs=PROCEED) as scan:
            eventually(lambda: shows(rack, PROCEED))
            now_s = time.monotonic()
            scan.field.permit_writes(now_s + 60, safe_from_s=now_s + 0.1)
            eventually(lambda: shows(rack, SAFE))
            scan.field.permit_writes(time.monotonic() + 0.1, safe_from_s=now_s)
            time.sleep(0.1)
            scan.wait_for_polls(2)
            count = len(rack.writes("west"))
            scan.wait_for_polls(10)
        assert len(rack.writes("west")) == count
        assert shows(rack, SAFE)


@pytest.mark.slow
def test_a_lamp_with_no_flasher_is_flashed_here(tmp_path):
    io_map = one_device(tmp_path, "modbus-tcp")
    with serving(io_map) as rack, scanning(io_map, outputs=PROCEED | {FLASH: True}) as scan:
        for on in (True, False, True, False):
            eventually(lambda on=on: shows(rack, {RED: False, GREEN: on}))
        assert scan.status().read_back_faults == ()


@pytest.mark.slow
def test_a_lamp_with_a_flasher_is_held_on(tmp_path):
    io_map = one_device(tmp_path, "modbus-tcp", {FLASH: "coil:2"})
    flashing = PROCEED | {FLASH: True}
    with serving(io_map) as rack, scanning(io_map, outputs=flashing) as scan:
        eventually(lambda: shows(rack, flashing))
        first = len(rack.writes("west"))
        scan.wait_for_polls(60)
        assert all(each.outputs[GREEN] for each in rack.writes("west")[first:])
