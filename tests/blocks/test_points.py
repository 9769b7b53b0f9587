"""Rules P and X. EJE is the shipped example, whose sketch is in its file."""

import pytest

from tests.support.layouts import sketch
from tests.support.rules import edited, moves, ready, rule
from tests.support.scenarios import play


@rule("P1")
def test_a_crossover_is_worked_together():
    steps = """
        do MA EJE A4
        wait 3s
        expect EJE.A2.position reverse
        do BA EJE A2
        refused MA EJE A4 because A2 is blocked
        do ABA EJE A2
        occupy EJE.CVA2
        refused MA EJE A4 because CVA2
    """
    ready(steps, "example")


@rule("P1")
def test_one_movement_at_a_time_holds_a_diamond():
    ready("do M EJE S1/1 ESTE\nrefused M EJE M1 SUR because CVX1 is locked", "example")


@rule("P1")
def test_three_way_points_slips_and_derailers_are_set_by_their_routes():
    steps = """
        do M EJE E1 S1/2
        do M EJE M4 S2/3
        wait 3s
        expect EJE.A1a.position normal
        expect EJE.A1b.position reverse
        expect EJE.C1.position reverse
        expect EJE.M4.aspect shunt
        refused M EJE M1 T4
        fail EJE.D1b
        expect EJE.M4.aspect stop
    """
    ready(steps, "example")


@rule("P2")
def test_a_throw_is_completed_under_a_train_and_stops_on_detection():
    ready("""
        do AI RAR A1
        expect RAR.A1.drive_reverse true
        expect RAR.A1.commanded reverse
        wait 1s
        force RAR.CVA1.clear false
        wait 2s
        expect RAR.A1.position reverse
        expect RAR.A1.drive_reverse false
        expect RAR.A1.alarm_AG_unacknowledged false
    """)


@rule("P2")
def test_a_drive_gives_up_and_can_be_tried_again():
    ready("""
        jam RAR.A1
        do MA RAR A1
        wait 14999ms
        expect RAR.A1.drive_reverse true
        wait 1ms
        expect RAR.A1.drive_reverse false
        expect RAR.A1.alarm_MA true
        repair RAR.A1
        do AI RAR A1
        wait 3s
        expect RAR.A1.position reverse
        expect RAR.A1.alarm_MA false
    """)


@rule("P2", "G2")
def test_a_locked_point_that_never_arrived_says_what_to_do():
    ready("jam RAR.A1\ndo I RAR E1 S1/3\nwait 20s\nrefused AI RAR A1 because cancel its route")


@rule("P2", "P3")
@pytest.mark.parametrize(
    ("steps", "reason"),
    [
        ("do M RAR M1 S1/3", "locked"),
        ("do BA RAR A1", "blocked"),
        ("do AM RAR A1", "maintenance"),
        ("occupy RAR.CVA1\nfail RAR.A1\nrepair RAR.A1\nvacate RAR.CVA1\nwait 1s", "trailed"),
    ],
)
def test_what_refuses_a_throw_refuses_an_emergency_one_too(steps, reason):
    ready(f"""
        {steps}
        refused MA RAR A1 because {reason}
        refused AI RAR A1 because {reason}
        occupy RAR.CVA1
        refused EMA RAR A1 because {reason}
    """)


@rule("P1", "P2", "P3")
@pytest.mark.parametrize("section", ["CVA8", "CVX1"])
def test_an_occupied_or_fouled_point_moves_only_on_ema(section):
    steps = f"""
        refused EMA EJE A8
        occupy EJE.{section}
        refused MA EJE A8 because {section}
        do EMA EJE A8
        wait 3s
        expect EJE.A8.position reverse
    """
    ready(steps, "example")


@rule("P4")
def test_a_blocked_point_refuses_a_route_over_it_and_makes_a_flank_wait():
    ready("""
        do BA RAR A1
        do BA RAR A3
        refused I RAR E1 S1/3 because A1
        do I RAR E1 S1/1
        wait 20s
        expect RAR.A3.required true
        expect RAR.E1.route marked
        do ABA RAR A3
        expect RAR.A3.moving false
        do MA RAR A3
        wait 3s
        expect RAR.E1.aspect caution
    """)


@rule("P5")
def test_bia_refuses_routes_over_a_point_that_still_moves_and_protects():
    ready("""
        do BIA RAR A3
        refused I RAR E1 S1/3 because BIA
        do MA RAR A3
        do MA RAR A3
        do I RAR E1 S1/1
        wait 3s
        expect RAR.E1.aspect caution
    """)


@rule("P6")
def test_under_bca_routes_throw_nothing():
    ready("""
        do BCA RAR
        do R RAR E1 S1/3
        wait 20s
        expect RAR.A1.required true
        expect RAR.A1.locked false
        do MA RAR A1
        wait 3s
        expect RAR.A1.locked true
        expect RAR.E1.aspect call_on
    """)


@rule("P7")
def test_a_point_with_maintenance_is_needed_by_nothing_and_raises_nothing():
    ready("""
        do AM RAR A2
        refused BA RAR A2
        refused I RAR E4 S2/1 because A2     # over it
        refused M RAR M2 S2/3 because A2     # as flank
        refused I RAR E1 S1/1 because A2     # in the overlap
        force RAR.A2.local_control_off false
        throw RAR.A2 reverse
        fail RAR.A2
        expect RAR.alarms_unacknowledged false
        repair RAR.A2
        refused AAM RAR A2 because local control
        unforce RAR.A2.local_control_off
        do AAM RAR A2
        expect RAR.A2.commanded reverse
        do I RAR E4 S2/3
        refused AM RAR A2 because locked
    """)


@rule("P8")
def test_lost_detection_is_a_trailing_only_under_a_train():
    ready("""
        fail RAR.A1
        expect RAR.A1.alarm_AG true
        expect RAR.A1.trailed false
        repair RAR.A1
        stale RAR.CVA1
        fail RAR.A1
        expect RAR.A1.trailed false
        repair RAR.A1
        fresh RAR.CVA1
        occupy RAR.CVA1
        stale RAR.A1
        expect RAR.A1.alarm_EL true
        expect RAR.A1.trailed false
        fresh RAR.A1
        fail RAR.A1
        expect RAR.A1.trailed true
        refused RTA RAR A1 because not detected
        repair RAR.A1
        refused I RAR E1 S1/1 because trailed
        do RTA RAR A1
        do I RAR E1 S1/1
    """)


@rule("P8")
def test_a_wheel_sensor_tells_of_a_trailing():
    ready("force RAR.A1.wheel_sensor_clear false\nexpect RAR.A1.trailed true\nrefused RTA RAR A1")


@rule("P9")
def test_a_spring_point_is_trailed_without_alarm():
    steps = """
        refused MA EJE A10
        refused I EJE E4 S2/3
        do I EJE S1/3 SUR
        wait 3s
        train 1 on EJE.CV3 odd
        until train 1 gone
        wait 60s
        expect EJE.A10.position normal
        expect EJE.A10.alarm_AG_unacknowledged false
        expect EJE.S1/3.route free
    """
    ready(steps, "example")


@rule("P9")
@pytest.mark.parametrize(
    ("behind", "commanded", "trailed"), [("CVA6", "reverse", "false"), ("CVE2", "normal", "true")]
)
def test_a_trailable_point_follows_a_train_from_its_leg_and_never_one_from_its_toe(
    behind, commanded, trailed
):
    steps = f"""
        occupy EJE.{behind}
        occupy EJE.CVA8
        fail EJE.A8
        expect EJE.A8.commanded {commanded}
        expect EJE.A8.trailed {trailed}
    """
    ready(steps, "example")


@rule("X1", "X2")
def test_a_crossing_closes_for_an_approaching_train_and_opens_behind_it():
    steps = f"""
        do I EJE E1 S1/1
        wait 60s
        expect EJE.PN1.state open
        expect EJE.E1.aspect stop
        occupy EJE.CVL1
        expect EJE.PN1.state closing
        expect EJE.E1.aspect stop
        until EJE.PN1.state closed
        expect EJE.E1.aspect caution
        {moves("EJE.CVL1", "EJE.CVE1", "EJE.CVP")}
        expect EJE.PN1.state closed
        {moves("EJE.CVP", "EJE.CVA1")}
        expect EJE.PN1.state open
    """
    ready(steps, "example")


@rule("X1")
def test_a_crossing_stays_closed_for_a_train_that_has_vanished_before_it():
    steps = f"""
        do I EJE E1 S1/1
        occupy EJE.CVL1
        until EJE.PN1.state closed
        {moves("EJE.CVL1", "EJE.CVE1")}
        vacate EJE.CVE1
        wait 60s
        expect EJE.PN1.state closed
    """
    ready(steps, "example")


@rule("X1")
def test_a_crossing_closes_when_occupied_and_on_command():
    steps = """
        occupy EJE.CVP
        wait 60min
        expect EJE.PN1.state closed
        do CPN EJE PN1
        vacate EJE.CVP
        wait 5s
        expect EJE.PN1.state closed
        do APN EJE PN1
        expect EJE.PN1.open true
    """
    ready(steps, "example")


@rule("X1")
def test_a_crossing_may_open_after_a_time_when_only_the_occupation_remains():
    station = edited("example", ("approach: [CVL1]", "open_after: 3min"))
    steps = (
        "occupy EJE.CVP\nwait 179s\nexpect EJE.PN1.open false\nwait 1s\nexpect EJE.PN1.open true"
    )
    ready(steps, station)


@rule("X2")
@pytest.mark.parametrize(("kind", "after"), [("I", "stop"), ("R", "stop"), ("M", "shunt")])
def test_losing_the_proof_closes_the_signal_but_for_a_shunt(kind, after):
    steps = f"""
        do CPN EJE PN1
        do {kind} EJE E1 S1/1
        until EJE.E1.route supervised
        until EJE.PN1.state closed
        fail EJE.PN1
        expect EJE.PN1.state failed
        expect EJE.E1.aspect {after}
    """
    ready(steps, "example")


@rule("G5", "P9")
def test_a_trailable_point_is_not_driven_before_rm():
    station = sketch(
        "CV1 t1 n; CV2 t2 r; L a w", "A1 a n r trailable:true", "", "T1 t1; T2 t2", "W w"
    )
    steps = "wait 2s\noccupy ST.CV2\noccupy ST.CVA1\nfail ST.A1\nexpect ST.A1.moving "
    play(steps + "false", station)
    ready(steps + "true", station)
