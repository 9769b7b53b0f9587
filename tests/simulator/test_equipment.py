import pytest

from softplc.files.errors import UserError
from softplc.station.aspects import Aspect
from tests.support.worlds import light, occupied, world_of


def detection(world, point):
    return world.inputs()[f"{point}.detected_normal"], world.inputs()[f"{point}.detected_reverse"]


def test_the_field_starts_clear_with_its_points_normal():
    world = world_of()
    assert occupied(world) == set()
    assert {detection(world, f"RAR.A{n}") for n in (1, 2, 3, 4)} == {(1, 0)}
    assert world.next_event_ms() is None


def test_a_point_takes_three_seconds():
    world = world_of()
    world.apply({"RAR.A1.drive_reverse": True})
    assert detection(world, "RAR.A1") == (0, 0)
    assert world.next_event_ms() == 3_000
    world.advance(2_999)
    assert detection(world, "RAR.A1") == (0, 0)
    world.advance(1)
    assert detection(world, "RAR.A1") == (0, 1)


@pytest.mark.parametrize("normal", [False, True], ids=["no drive", "both drives"])
def test_blades_stay_open_when_the_drive_stops_halfway(normal):
    world = world_of()
    world.apply({"RAR.A1.drive_reverse": True})
    world.advance(1_000)
    world.apply({"RAR.A1.drive_reverse": normal, "RAR.A1.drive_normal": normal})
    world.advance(60_000)
    assert detection(world, "RAR.A1") == (0, 0)
    world.apply({"RAR.A1.drive_reverse": False, "RAR.A1.drive_normal": True})
    world.advance(1_000)
    assert detection(world, "RAR.A1") == (1, 0)


def test_a_point_without_detection_still_moves_and_a_jammed_one_does_not():
    world = world_of(steps=["fail RAR.A1", "jam RAR.A2"])
    world.apply({"RAR.A1.drive_reverse": True, "RAR.A2.drive_reverse": True})
    world.advance(3_000)
    assert (detection(world, "RAR.A1"), detection(world, "RAR.A2")) == ((0, 0), (1, 0))
    assert world.view()["faults"] == ["fail RAR.A1", "jam RAR.A2"]
    world.do("repair all")
    assert (detection(world, "RAR.A1"), detection(world, "RAR.A2")) == ((0, 1), (0, 0))


@pytest.mark.parametrize(
    ("lamps", "aspect"),
    [
        ("", "dark"),
        ("red", "stop"),
        ("red white flash", "call_on"),
        ("red white", "shunt"),
        ("red blue", "ertms"),
        ("red yellow", "on_sight"),
        ("yellow", "caution"),
        ("green yellow", "reduce_speed"),
        ("green flash", "conditional_clear"),
        ("green", "clear"),
        ("red green", "stop"),
        ("white", "stop"),
    ],
)
def test_lamps_are_read_as_rule_s1_has_them(lamps, aspect):
    world = world_of()
    light(world, "RAR.E1", *lamps.split())
    assert world.equipment.aspects["RAR.E1"] is Aspect(aspect)


def test_a_failed_lamp_is_out_and_says_so_even_when_off():
    world = world_of(steps=["fail RAR.E1 yellow", "fail rar.e1 RED"])
    assert [world.inputs()[f"RAR.E1.{lamp}_ok"] for lamp in ("red", "yellow", "green")] == [0, 0, 1]
    assert world.equipment.aspects["RAR.E1"] is Aspect.DARK
    world.do("repair RAR.E1 red")
    assert world.equipment.aspects["RAR.E1"] is Aspect.STOP
    assert world.view()["faults"] == ["fail RAR.E1 yellow"]


def test_a_bounce_reads_the_opposite_for_a_moment():
    world = world_of(steps=["occupy RAR.CV1", "bounce RAR.CV1", "bounce RAR.CV3 2s"])
    assert occupied(world) == {"RAR.CV3"}
    world.advance(300)
    assert occupied(world) == {"RAR.CV1", "RAR.CV3"}
    world.advance(1_700)
    assert occupied(world) == {"RAR.CV1"}


def test_a_reset_pulse_mends_an_evaluator_but_moves_no_vehicle():
    world = world_of(steps=["fail RAR.CV1", "fail RAR.CV3", "occupy RAR.CV3"])
    assert not world.inputs()["RAR.CV1.healthy"]
    world.apply({"RAR.CV1.reset": True, "RAR.CV3.reset": True})
    assert world.inputs()["RAR.CV1.healthy"]
    assert occupied(world) == {"RAR.CV3"}


def test_barriers_rise_at_once_and_take_ten_seconds_to_fall():
    world = world_of("example")
    closed = [world.inputs()["EJE.PN1.closed"]]
    for is_open, wait_ms in [(True, 0), (False, 9_999), (False, 1)]:
        world.apply({"EJE.PN1.open": is_open})
        world.advance(wait_ms)
        closed.append(world.inputs()["EJE.PN1.closed"])
    world.do("fail EJE.PN1")
    assert [*closed, world.inputs()["EJE.PN1.closed"]] == [1, 0, 0, 1, 0]


def test_counts_wrap_at_sixteen_bits():
    world = world_of("example", steps=["axles EJE.K1 odd 1000"] * 66)
    assert world.inputs()["EJE.K1.count_odd"] == 66_000 - 65_536
    world.do("reboot EJE.K1")
    assert world.inputs()["EJE.K1.count_odd"] == 0


def test_a_forced_input_overrides_the_field():
    world = world_of(steps=["force RAR.A1.detected_reverse true", "fail RAR reserve"])
    assert detection(world, "RAR.A1") == (1, 1)
    assert (world.inputs()["RAR.power_ok"], world.inputs()["RAR.power_reserve_ok"]) == (1, 0)
    world.do("unforce RAR.A1.detected_reverse")
    assert detection(world, "RAR.A1") == (1, 0)


def test_a_fork_goes_its_own_way():
    world = world_of(steps=["train 1 from RAR.MAD", "fail RAR.A2"])
    before = (world.view(), dict(world.inputs()))
    twin = world.fork()
    twin.do("repair RAR.A2")
    twin.apply({"RAR.A1.drive_reverse": True})
    twin.advance(10_000)
    assert occupied(twin) == {"RAR.CV2487"}
    assert (world.view(), world.inputs()) == before


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        ("", "the step is missing"),
        ("ocupy RAR.CV1", "did you mean occupy"),
        ("occupy RAR.CV11", "did you mean RAR.CV1"),
        ("occupy RAR.A1", "RAR.A1 is no section"),
        ("occupy RAR.CV1 RAR.CV3", "should end before 'RAR.CV3'"),
        ("occupy EJE.CV2", "has axle counters"),
        ("fail RAR.E1", "lamp of RAR.E1 is missing"),
        ("fail RAR.M1 green", "green is no lamp of RAR.M1"),
        ("bounce RAR.CV1 300", "write it as 500ms"),
        ("axles EJE.K1 odd -1", "whole number from 1 to 1000"),
        ("speed nan", "no speed"),
        ("speed 0", "no speed"),
        ("train <b> from RAR.MAD", "no train number"),
        ("train 1 from RAR.MAD tram", "no kind of train"),
        ("train 1 on RAR.CVM1 odd freight", "does not fit"),
        ("reverse 7", "there is no train 7"),
        ("x" * 2_000, "1,000 characters at the most"),
    ],
)
def test_a_bad_step_names_its_cause_and_changes_nothing(step, cause):
    world = world_of("rio_arlanzon", "example")
    before = (world.view(), dict(world.inputs()))
    with pytest.raises(UserError, match=cause):
        world.do(step)
    assert (world.view(), world.inputs()) == before
