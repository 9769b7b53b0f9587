"""Rules M1 to M4 and B9, with simulated trains on the shipped miniature railway.

    COC -E1>- PIN 1,2 -<E2- ... -E1>- LAG 1,2 -<E2- ... -E1>- MOL 1,2 -<E2- ... B1> -E1>- CIM 1,2

Every section has axle counters, so a train must be driven to where a test wants it.
"""

import pytest

from tests.support.miniature import MINIATURE, to_laguna, to_molino, to_pinar
from tests.support.rules import edited, ready, rule

PIN, LAG, MOL, CIM = MINIATURE


def run(steps, *stations, **options):
    return ready(steps, *(stations or MINIATURE), **options)


# Train 1 stands on the line just beyond El Pinar, and train 2 wants to go the same way.
ONE_AHEAD = f"""
    {to_pinar(1)}
    {to_pinar(2, track=2)}
    do I PIN S1/1 LAG
    until train 1 on PIN.CVL2
    wait 15s
    stop 1
    expect PIN.CVL2.state occupied_odd
"""


@rule("M1")
def test_an_exit_signal_lets_a_train_follow_on_sight_and_both_arrive():
    run(f"""
        {ONE_AHEAD}
        do I PIN S1/2 LAG
        until PIN.S1/2.aspect on_sight within 4s
        expect PIN.S1/2.red true
        expect PIN.S1/2.yellow true
        wait 1min
        expect train 2 on PIN.CVL2
        expect train 2 standing
        expect PIN.S1/2.route free
        go 1
        until train 1 on LAG.CV1
        wait 1min
        expect train 2 on LAG.CVL1
        do I LAG S1/1 MOL
        until train 2 on LAG.CV1
        wait 20s
        expect PIN.LAG.block none
        expect PIN.LAG.out_of_order false
        expect LAG.alarms_unacknowledged false
        expect PIN.alarms_unacknowledged false
    """)


@rule("M1")
def test_without_the_option_nobody_follows():
    yellow = [(f"at: k{n}, into", f"at: k{n}, lamps: [red, yellow, green], into") for n in (1, 2)]
    plain = edited(PIN, ("following_on_sight: true, ", ""), *yellow)
    run(f"{ONE_AHEAD}\ndo I PIN S1/2 LAG\nwait 1min\nexpect PIN.S1/2.aspect stop", plain, LAG)


@rule("M1")
def test_a_signal_on_sight_stays_open_as_the_train_ahead_clears_the_station():
    run(f"""
        {to_pinar(1)}
        do I PIN S1/1 LAG
        until train 1 on PIN.CVE2
        wait 2500ms
        stop 1
        wait 2s
        expect PIN.CVA2.state clear
        do I PIN S1/1 LAG
        expect PIN.S1/1.aspect on_sight
        go 1
        until PIN.CVE2.state clear
        expect PIN.S1/1.aspect on_sight
        until train 1 on LAG.CV1
        expect PIN.S1/1.aspect caution
    """)


@rule("M1")
@pytest.mark.parametrize(
    ("event", "state"),
    [
        ("axles PIN.KE2 even 1", "occupied"),  # an axle has run back, so nobody knows the way
        ("stale PIN.KLAG", "occupied"),
        ("fail PIN.KLAG", "occupied"),
    ],
)
def test_nobody_follows_a_train_whose_direction_is_unknown(event, state):
    run(f"""
        {ONE_AHEAD}
        stop 2
        do I PIN S1/2 LAG
        wait 4s
        expect PIN.S1/2.aspect on_sight
        {event}
        expect PIN.CVL2.state {state}
        expect PIN.S1/2.aspect stop
    """)


@rule("M1")
def test_nobody_is_let_on_sight_against_a_train():
    run(f"""
        {to_pinar(1)}
        stop 1
        do I PIN S1/1 LAG
        expect PIN.S1/1.aspect caution
        axles PIN.KLAG even 4
        expect PIN.CVL2.state occupied_even
        expect PIN.S1/1.aspect stop
        try I PIN S1/1 LAG
        expect PIN.S1/1.aspect stop
    """)


@rule("M1")
def test_an_entry_signal_never_shows_on_sight():
    run(f"""
        {to_pinar(1)}
        expect PIN.CV1.state occupied_odd
        do I PIN E1 S1/1
        wait 1min
        expect PIN.E1.aspect stop
    """)


@rule("M1")
def test_a_block_signal_shows_on_sight_behind_a_train():
    run(f"""
        {to_molino(1)}
        do I MOL S1/1 CIM
        expect CIM.B1.aspect caution
        until train 1 on CIM.CVL3
        wait 1min
        expect CIM.B1.aspect on_sight
        expect CIM.B2.aspect stop
    """)


@rule("M2")
def test_an_automatic_signal_asks_for_its_route_only_when_a_train_is_in_its_approach():
    run(f"""
        {to_pinar(1)}
        expect LAG.E1.automatic true
        do I PIN S1/1 LAG
        until train 1 on PIN.CVL2
        expect LAG.E1.route free
        until train 1 on LAG.CVL1
        expect LAG.E1.aspect caution
        expect LAG.E1.destination S1/1
        until train 1 on LAG.CV1
        wait 1min
        expect LAG.E1.route free
        expect LAG.S1/1.route free
    """)


@rule("M2")
def test_an_automatic_signal_does_not_ask_for_a_train_that_is_going_away():
    run(f"""
        {to_laguna(1)}
        do I LAG S1/1 MOL
        until train 1 on LAG.CVL2
        wait 10s
        expect LAG.CVE2.locked none
        expect LAG.E2.route free
    """)


@rule("M2")
def test_afa_ends_it_and_a_cancelled_route_does_not_come_straight_back():
    approaching = f"{to_pinar(1)}\ndo I PIN S1/1 LAG\nuntil train 1 on LAG.CVL1\n"
    run(f"do AFA LAG E1\n{approaching}wait 1min\nexpect LAG.E1.route free")
    run(f"{approaching}do DAI LAG E1\nwait 1min\nexpect LAG.E1.route free")


BLOCK_WORKED = edited(LAG, ("automatic: S1/1", "automatic: S1/1, works_as_block: true"))


@rule("M2")
def test_a_block_signal_also_asks_when_its_approach_is_reserved_and_gives_up_when_it_is_not():
    run(
        """
        wait 1min
        expect LAG.E1.route free
        do I PIN S1/1 LAG
        expect LAG.E1.aspect caution
        do DAI PIN S1/1
        expect LAG.E1.route free
        """,
        PIN,
        BLOCK_WORKED,
    )


@rule("P9")
def test_two_trains_cross_at_the_spring_points_with_no_order_at_all_for_them():
    run(f"""
        {to_molino(1)}
        reverse 1
        {to_pinar(2)}
        do I MOL S2/1 LAG
        do I PIN S1/1 LAG
        wait 2min
        expect train 1 on LAG.CV2
        expect train 2 on LAG.CV1
        do I LAG S2/2 PIN
        do I LAG S1/1 MOL
        until train 1 on PIN.CVL2
        expect train 2 on MOL.CVL1
        expect LAG.alarms_unacknowledged false
    """)


@rule("M3", "B9")
@pytest.mark.parametrize("split", [False, True])
def test_a_closed_station_passes_a_train_each_way_with_no_order(split):
    run(
        f"""
        do SI MOL
        expect MOL.closed true
        {to_laguna(1)}
        expect MOL.E1.aspect stop
        do I LAG S1/1 MOL
        expect CIM.MOL.block incoming
        expect MOL.S1/1.aspect clear
        expect MOL.E1.aspect clear
        expect MOL.E2.aspect stop
        do I CIM E1 T1
        until train 1 on MOL.CV1
        refused I CIM S2/2 MOL
        until train 1 on CIM.CV1
        wait 20s
        expect LAG.MOL.block none
        expect CIM.MOL.block none
        expect MOL.E1.route free
        expect MOL.S1/1.route free
        reverse 1
        do I CIM S2/1 MOL
        until train 1 on LAG.CV2
        wait 20s
        expect LAG.MOL.block none
        expect CIM.MOL.block none
        expect MOL.alarms_unacknowledged false
        """,
        split=split,
    )


@rule("M3")
def test_a_closed_station_holds_its_points_until_it_is_opened():
    run("""
        do SI MOL
        refused MA MOL A1 because closed
        refused I MOL E1 S1/2 because closed
        refused SI MOL
        do ASI MOL
        expect MOL.closed false
        do MA MOL A1
        wait 4s
        refused SI MOL because A1
    """)


@rule("M3")
def test_an_open_station_sets_nothing_by_itself_and_cannot_close_under_a_movement():
    run(f"""
        {to_laguna(1)}
        do I LAG S1/1 MOL
        refused SI MOL because block
        wait 2min
        expect train 1 on MOL.CVL1
        expect MOL.E1.route free
    """)


@rule("M3")
def test_a_train_left_in_a_closed_station_occupies_the_line_for_both_neighbours():
    run(f"{to_molino(1)}\ndo SI MOL\nrefused I LAG S1/1 MOL\nrefused I CIM S2/1 MOL")


@rule("M3")
def test_the_signals_of_a_closed_station_close_again_when_no_train_comes():
    run("""
        do SI MOL
        do I LAG S1/1 MOL
        expect MOL.E1.aspect clear
        do DAB LAG S1/1
        wait 15s
        expect MOL.E1.route free
        expect MOL.S1/1.route free
        expect LAG.MOL.block none
        expect CIM.MOL.block none
    """)


@rule("M1", "M3")
def test_a_train_follows_another_through_a_closed_station():
    run(f"""
        do SI MOL
        {to_laguna(1)}
        {to_pinar(2)}
        do I PIN S1/1 LAG
        wait 2min
        do I LAG S1/1 MOL
        until train 2 on LAG.CV1
        do I LAG S1/1 MOL
        wait 3min
        expect train 1 on CIM.CVL3
        expect train 2 on CIM.CVL3
        do I CIM E1 T1
        wait 1min
        expect train 1 on CIM.CV1
        do I CIM E1 T2
        wait 1min
        expect train 2 on CIM.CV2
        expect LAG.MOL.block none
        expect MOL.E1.route free
        expect MOL.S1/1.route free
        expect MOL.alarms_unacknowledged false
    """)


@rule("M3")
def test_an_arrival_flashes_until_acknowledged_at_an_open_station_only():
    leaving = f"{to_laguna(1)}\ndo I LAG S1/1 MOL\nuntil train 1 on LAG.CVL2\n"
    run(f"""
        {leaving}
        expect MOL.LAG.approaching false
        until train 1 on MOL.CVL1
        wait 5min
        expect MOL.LAG.approaching true
        expect LAG.MOL.approaching false
        do CSP MOL LAG
        expect MOL.LAG.approaching false
    """)
    run(f"do SI MOL\n{leaving}until train 1 on MOL.CV1\nexpect MOL.LAG.approaching false")


def takes(signal, wait_ms):
    """The route is still there a moment before the wait ends, and gone when it does."""
    return f"""
        do DAI {signal.replace(".", " ")}
        expect {signal}.aspect stop
        wait {wait_ms - 1}ms
        expect {signal}.route cancelling
        wait 1ms
        expect {signal}.route free
    """


@rule("M4")
@pytest.mark.parametrize(("signal", "destination"), [("S1/1", "LAG"), ("E1", "S1/1")])
def test_cancelling_waits_for_nothing_with_no_train_near(signal, destination):
    run(f"""
        do I PIN {signal} {destination}
        expect PIN.{signal}.route supervised
        do DAI PIN {signal}
        expect PIN.{signal}.route free
    """)


@rule("M4")
def test_cancelling_waits_two_seconds_with_a_train_near():
    run(f"{to_pinar(1)}\nstop 1\ndo I PIN S1/1 LAG\n{takes('PIN.S1/1', 2_000)}")


@rule("M4")
def test_cancelling_waits_ten_seconds_at_an_entry_signal():
    coming = "train 1 from PIN.SAL\nwait 2s\nstop 1\ndo I PIN E1 S1/1\n"
    run(coming + takes("PIN.E1", 10_000))


@rule("M4")
def test_cancelling_waits_ten_seconds_when_an_earlier_signal_is_affected():
    run(f"""
        train 1 from PIN.SAL
        do I PIN S1/1 LAG
        do I PIN E1 S1/1
        until train 1 on PIN.CVA1
        stop 1
        {takes("PIN.S1/1", 10_000)}
    """)


@rule("M4", "R7")
def test_without_the_option_cancelling_takes_the_usual_time():
    plain = edited(PIN, (", quick_cancel: true", ""))
    run(f"do I PIN S1/1 LAG\n{takes('PIN.S1/1', 20_000)}", plain, LAG)
