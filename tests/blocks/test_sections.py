"""Rules T: detection by one bit and by axle counters."""

import pytest

from tests.support.rules import moves, ready, rule
from tests.support.scenarios import play

#          E1>             S1>
#  W --L--K1------CV1------K2---CV2---| T
COUNTED = """
format: 1
id: ST
name: Counted
tracks:
  L: {ends: [w, a], length: 500}
  CV1: {ends: [a, b], length: 300}
  CV2: {ends: [b, t], length: 300}
counted: [CV1, CV2]
counters: {K1: {at: a}, K2: {at: b}}
signals:
  E1: {kind: entry, at: a, into: CV1}
  S1: {kind: exit, at: b, into: CV2}
buffers: {T: {at: t}}
lines: {W: {at: w, block: none}}
"""

#                    +--CV2--| T2
#  W --L--K1--CV0--K2-A1--CV1--| T1      K2 serves CV1 or CV2, as A1 lies
SHARED_COUNTER = """
format: 1
id: ST
name: Shared counter
tracks:
  L: {ends: [w, a], length: 500}
  CV0: {ends: [a, toe], length: 100}
  CV1: {ends: [n, t1], length: 300}
  CV2: {ends: [r, t2], length: 300}
points:
  A1: {toe: toe, normal: n, reverse: r, section: CV0}
counted: [CV0, CV1, CV2]
counters: {K1: {at: a}, K2: {at: toe}}
signals:
  E1: {kind: entry, at: a, into: CV0}
buffers: {T1: {at: t1}, T2: {at: t2}}
lines: {W: {at: w, block: none}}
"""


@rule("T1")
def test_a_section_is_occupied_at_once_and_clear_after_an_unbroken_second():
    ready("""
        occupy RAR.CV1
        expect RAR.CV1.state occupied
        vacate RAR.CV1
        wait 999ms
        occupy RAR.CV1
        vacate RAR.CV1
        wait 999ms
        expect RAR.CV1.occupied true
        wait 1ms
        expect RAR.CV1.state clear
    """)


@rule("T1", "R6")
def test_a_track_circuit_that_loses_a_train_for_a_moment_frees_nothing():
    ready(f"""
        do I RAR E1 S1/1
        wait 3s
        occupy RAR.CVE1
        {moves("RAR.CVE1", "RAR.CVA1")}
        occupy RAR.CV1
        vacate RAR.CVA1
        wait 900ms
        refused MA RAR A1
        occupy RAR.CVA1
        wait 60s
        expect RAR.CVA1.locked train
    """)


@rule("T1", "T2")
@pytest.mark.parametrize(("out", "way"), [("K2", "odd"), ("K1", "even")])
def test_counters_give_the_direction(out, way):
    steps = f"""
        axles ST.K1 odd 4
        axles ST.K2 odd 4
        {"axles ST.K2 even 4" if way == "even" else "axles ST.K1 odd 4"}
        expect ST.CV1.state occupied_{way}
        axles ST.{out} {way} 3
        wait 5s
        expect ST.CV1.state occupied_{way}
        axles ST.{out} {way} 1
        wait 1s
        expect ST.CV1.state clear
    """
    ready(steps, COUNTED)


@rule("T2")
def test_trains_from_both_ends_have_no_one_direction():
    steps = "axles ST.K1 odd 4\naxles ST.K2 odd 4\naxles ST.K1 odd 4\naxles ST.K2 even 4"
    ready(f"{steps}\nexpect ST.CV1.state occupied", COUNTED)


@rule("T2")
def test_a_count_may_wrap():
    steps = """
        force ST.K1.count_odd 65534
        do LC ST CV1
        force ST.K1.count_odd 2
        expect ST.CV1.state occupied_odd
        axles ST.K2 odd 4
        wait 1s
        expect ST.CV1.state clear
    """
    ready(steps, COUNTED)


@rule("T2", "T4")
@pytest.mark.parametrize(
    "fault",
    [
        "axles ST.K2 odd 1",
        "force ST.K1.count_odd 5000",
        "axles ST.K1 odd 4\naxles ST.K1 even 4\nreboot ST.K1",
        "fail ST.K1\nrepair ST.K1",
    ],
)
def test_a_count_that_goes_wrong_is_occupied_until_lc(fault):
    steps = f"""
        {fault}
        wait 60min
        expect ST.CV1.state occupied
        expect ST.CV1.fault true
        do LC ST CV1
        expect ST.CV1.fault false
        expect ST.CV1.state prenormalised
    """
    ready(steps, COUNTED)


@rule("T2")
@pytest.mark.parametrize(("throw", "fed", "other"), [("", 1, 2), ("do MA ST A1\nwait 3s", 2, 1)])
def test_points_decide_which_section_a_counter_feeds(throw, fed, other):
    steps = f"""
        {throw}
        axles ST.K1 odd 4
        axles ST.K2 odd 4
        expect ST.CV{fed}.state occupied_odd
        expect ST.CV{other}.state clear
        fail ST.A1
        force ST.K2.count_even 2
        expect ST.CV1.fault true
        expect ST.CV2.fault true
    """
    ready(steps, SHARED_COUNTER)


@rule("T3")
def test_only_a_train_that_runs_through_clears_a_prenormalised_section():
    steps = """
        do RM ST
        expect ST.CV1.state occupied
        do LC ST CV1
        do LC ST CV2
        axles ST.K1 odd 4
        axles ST.K1 even 4
        wait 1s
        expect ST.CV1.state prenormalised
        axles ST.K1 odd 4
        axles ST.K2 odd 4
        wait 1s
        expect ST.CV1.state clear
        axles ST.K2 even 4          # back out of the dead end
        wait 1s
        expect ST.CV2.state clear
    """
    play(steps, COUNTED)


@rule("T3")
@pytest.mark.parametrize(("kind", "aspect"), [("I", "on_sight"), ("R", "call_on"), ("M", "shunt")])
def test_a_prenormalised_section_lets_points_move_and_trains_in_slowly(kind, aspect):
    steps = f"""
        do RM ST
        do LC ST CV0
        do LC ST CV1
        do LC ST CV2
        do {kind} ST E1 T2
        wait 3s
        expect ST.E1.aspect {aspect}
    """
    play(steps, SHARED_COUNTER)


@rule("T4")
def test_lc_pulses_the_evaluator_and_waits_for_its_word():
    ready("""
        refused LC RAR CV1
        occupy RAR.CV1
        do LC RAR CV1
        expect RAR.CV1.reset true
        wait 1s
        expect RAR.CV1.reset false
        expect RAR.CV1.reset_pending true
        expect RAR.CV1.state occupied
        vacate RAR.CV1
        wait 1s
        expect RAR.CV1.reset_pending false
    """)


@rule("T5")
@pytest.mark.parametrize(
    ("option", "left", "after_s"),
    [("prenormalise_half", 2, 20), ("prenormalise_always", 0, 180)],
)
def test_a_section_prenormalises_itself_only_if_the_station_says_so(option, left, after_s):
    passage = "axles ST.K1 odd 4\n" + (f"axles ST.K2 odd {left}" if left else "")
    ready(f"{passage}\nwait 60min\nexpect ST.CV1.state occupied_odd", COUNTED)
    steps = f"""
        {passage}
        wait {after_s - 1}s
        expect ST.CV1.state occupied_odd
        wait 1s
        expect ST.CV1.state prenormalised
    """
    ready(steps, f"{COUNTED}options: {{{option}: true}}\n")


@rule("T5")
@pytest.mark.parametrize(("gap_s", "state"), [(14, "prenormalised"), (15, "occupied_odd")])
def test_half_of_each_train_must_have_left(gap_s, state):
    steps = f"""
        axles ST.K1 odd 4
        wait {gap_s}s
        axles ST.K1 odd 2
        axles ST.K2 odd 3
        wait 60s
        expect ST.CV1.state {state}
    """
    ready(steps, f"{COUNTED}options: {{prenormalise_half: true}}\n")


@rule("T6")
def test_biv_refuses_routes_and_closes_nothing():
    ready("""
        do I RAR E1 S1/1
        wait 3s
        do BIV RAR CV1
        expect RAR.E1.aspect caution
        refused I RAR E1 S1/1 because BIV
        do DIV RAR CV1
        do I RAR E1 S1/1
    """)


@rule("T6")
def test_only_an_occupation_that_no_movement_explains_raises_ov():
    ready("""
        do I RAR E1 S1/1
        wait 3s
        train 1 from RAR.MAD
        until RAR.E1.route in_use
        until RAR.E1.route free
        expect RAR.alarms_unacknowledged false
        occupy RAR.CV3
        expect RAR.CV3.alarm_OV true
    """)


@rule("G1", "T2")
def test_axles_that_a_shared_counter_took_while_it_had_no_data_are_a_fault():
    steps = """
        axles ST.K1 odd 4
        stale ST.K2
        axles ST.K2 odd 4
        do EMA ST A1
        wait 4s
        fresh ST.K2
        wait 2s
        expect ST.CV1.fault true
        expect ST.CV1.occupied true
        expect ST.CV0.fault false
    """
    ready(steps, SHARED_COUNTER)


@rule("G1", "T3")
def test_lc_is_refused_while_a_counter_has_no_data():
    ready("stale ST.K2\nrefused LC ST CV1 because no fresh data", SHARED_COUNTER)
