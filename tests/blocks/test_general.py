"""Rules G, D and A: what holds everywhere, control, and alarms."""

import pytest

from softplc.interlocking import CODES
from softplc.interlocking.exchange import Order, Result
from tests.support.rules import edited, indications, moves, ready, rule
from tests.support.scenarios import carry_on, cold_bench, play

SPECIAL = "RM DCA LD LN ABA AM AAM RTA EMA LC DEI ABD DIV DIA ABS DTV NB NSB APB TME"


@rule("G1")
@pytest.mark.parametrize(
    ("element", "effect"),
    [
        ("CV1", "RAR.CV1.state occupied"),
        ("A1", "RAR.A1.position none"),
        ("A1.detected_reverse", "RAR.A1.position none"),
        ("E1.yellow_ok", "RAR.E1.aspect ertms"),
    ],
)
def test_a_stale_input_is_restrictive(element, effect):
    bench = ready(f"do I RAR E1 S1/1\nwait 3s\nstale RAR.{element}\nexpect {effect}")
    assert bench.read("RAR.E1.aspect") != "caution"


@rule("G1", "P8")
def test_contradictory_detection_is_no_detection_and_no_trailing():
    ready("""
        occupy RAR.CVA1
        force RAR.A1.detected_reverse true
        expect RAR.A1.position none
        expect RAR.A1.alarm_AG true
        expect RAR.A1.trailed false
    """)


@rule("G1")
def test_a_stale_section_is_no_entry_no_overrun_and_no_runaway():
    ready("""
        do I RAR E1 S1/1
        wait 3s
        do CS RAR E1
        occupy RAR.CV2487
        stale RAR.CVE1
        expect RAR.E1.alarm_RS false
        expect RAR.E1.route formed
        occupy RAR.CVA2
        stale RAR.CVE4
        expect RAR.EST.runaway false
    """)


@rule("G1", "R6")
@pytest.mark.parametrize("back_first", ["CVE1", "CVA1"])
def test_two_stale_devices_that_come_back_in_turn_release_nothing(back_first):
    ready(f"""
        do I RAR E1 S1/1
        wait 3s
        occupy RAR.CVE1
        stale RAR.CVE1
        stale RAR.CVA1
        occupy RAR.CVA1
        vacate RAR.CVE1
        fresh RAR.{back_first}
        wait 2s
        fresh RAR
        wait 60s
        expect RAR.CVE1.state clear
        expect RAR.CVE1.locked train
    """)


@rule("G1", "R7")
def test_a_cancellation_does_not_end_while_a_train_could_enter_unseen():
    ready("""
        do I RAR E1 S1/1
        wait 3s
        do DAI RAR E1
        stale RAR.CVE1
        occupy RAR.CVE1
        wait 60s
        expect RAR.CVA1.locked train
        fresh RAR.CVE1
        wait 400s
        expect RAR.E1.route in_use
    """)


@rule("G2")
def test_a_refusal_gives_every_reason_and_changes_nothing():
    bench = ready("do BS RAR E1\ndo BD RAR S1/3\ndo BIV RAR CV3\ndo BIA RAR A3\ndo BA RAR A1")
    before = indications(bench)
    answer = bench.order("I RAR E1 S1/3")
    assert answer.result is Result.REFUSED
    assert set(answer.reasons) == {
        "E1 is blocked (BS)",
        "S1/3 is blocked as a destination (BD)",
        "CV3 is blocked (BIV)",
        "routes over A3 are blocked (BIA)",
        "A1 is blocked (BA)",
    }
    assert indications(bench) == before


@rule("G2", "R2")
def test_of_conflicting_routes_asked_for_together_exactly_one_is_set():
    answers = ready("").orders([Order("I RAR E1 S1/3"), Order("I RAR E4 S2/3")])
    assert [answer.result for answer in answers] == [Result.ACCEPTED, Result.REFUSED]


@rule("G3")
@pytest.mark.parametrize(
    "command",
    [
        *("RM RAR", "DCA RAR", "LD RAR", "BL RAR", "ME RAR", "RA RAR", "CSP RAR"),
        *(f"{code} RAR E1" for code in ("ABS", "CS", "DAI", "ASA", "AFA", "SA")),
        *(f"{code} RAR A1" for code in ("ABA", "DIA", "AAM", "RTA", "AN")),
        *(f"{code} RAR EST" for code in ("AB", "NB", "APB", "NSB", "AS", "ABD", "DEI")),
        *("DIV RAR CV1", "LC RAR CV1", "DTV RAR CV2644"),
    ],
)
def test_a_command_with_nothing_to_do_is_refused(command):
    ready(f"refused {command}")


@rule("G3")
@pytest.mark.parametrize("command", ["BS RAR E1", "BIV RAR CV1", "BCA RAR", "B RAR EST"])
def test_a_command_is_not_obeyed_twice(command):
    ready(f"do {command}\nrefused {command}")


@rule("G4")
def test_exactly_these_commands_are_special():
    assert {code for code, each in CODES.items() if each.special} == set(SPECIAL.split())


@rule("G4")
@pytest.mark.parametrize(("wait_ms", "in_time"), [(4999, 0), (5000, 1), (15000, 1), (15001, 0)])
def test_confirmation_has_its_window(wait_ms, in_time):
    ready(f"""
        ask LN RAR
        expect RAR.night false
        wait {wait_ms}ms
        {"do" if in_time else "refused"} ME RAR
        expect RAR.night {"true" if in_time else "false"}
    """)


@rule("G4")
def test_an_early_confirmation_leaves_the_command_waiting():
    ready("ask LN RAR\nrefused ME RAR\nwait 5s\ndo ME RAR\nexpect RAR.pending none")


@rule("G4")
@pytest.mark.parametrize("other", ["do BL RAR", "do MA RAR A1", "refused DAI RAR E1"])
def test_another_command_cancels_the_one_that_waits(other):
    ready(f"ask LN RAR\nwait 5s\n{other}\nrefused ME RAR\nexpect RAR.night false")


@rule("G4")
def test_conditions_are_checked_again_at_confirmation():
    ready("""
        occupy RAR.CVA1
        ask EMA RAR A1
        vacate RAR.CVA1
        wait 5s
        refused ME RAR because neither occupied
        expect RAR.A1.commanded normal
    """)


@rule("G4", "D1")
def test_only_the_same_post_confirms_and_one_command_waits_at_a_time():
    ready("""
        as ctc
        do C RAR
        as local
        ask TME RAR
        wait 5s
        as ctc
        refused ME RAR because post local
        refused LN RAR because TME RAR
        do MA RAR A1
        as local
        do ME RAR
        expect RAR.post local
    """)


@rule("G5")
def test_a_start_refuses_all_but_its_own_commands():
    bench = cold_bench()
    cabinet = bench.cabinet("RAR")
    offered = {text for text, on in cabinet.logic.available(cabinet.state).items() if on}
    assert offered == {"RM RAR", "C RAR"}
    safe = {name: tag.idle for name, tag in cabinet.logic.tags.items() if tag.direction == "output"}
    assert cabinet.logic.outputs(cabinet.state) == safe
    carry_on(
        bench,
        """
        expect RAR.control local
        do RM RAR
        refused I RAR S1/1 EST because awaits AB
        do AB RAR EST
        expect RAR.EST.prohibited true
        do APB RAR EST
        do I RAR S1/1 EST
        """,
    )


@rule("G5")
def test_a_point_starts_as_it_is_found():
    play("""
        throw RAR.A1 reverse
        fail RAR.A2
        restart
        expect RAR.A1.commanded reverse
        expect RAR.A1.moving false
        expect RAR.A2.commanded none
        repair RAR.A2
        expect RAR.A2.commanded normal
    """)


@rule("G5", "T1")
def test_at_a_start_nothing_reads_clear_until_the_field_says_so():
    play("""
        occupy RAR.CV1
        restart
        expect RAR.CV3.state occupied
        wait 1s
        expect RAR.CV3.state clear
        expect RAR.CV1.state occupied
        expect RAR.CV1.alarm_OV false
    """)


@rule("G6")
@pytest.mark.parametrize(
    ("steps", "kept"),
    [
        ("do BS RAR E1", "E1.blocked true"),
        ("do BD RAR T1", "T1.destination_blocked true"),
        ("do BA RAR A1", "A1.blocked true"),
        ("do BIA RAR A1", "A1.routes_blocked true"),
        ("do BIV RAR CV1", "CV1.blocked true"),
        ("do BTV RAR CV2644", "CV2644.blocked true"),
        ("do BCA RAR", "points_blocked true"),
        ("do PB RAR EST", "EST.prohibited true"),
        ("force RAR.MAD.train_offered true\ndo CSB RAR MAD", "MAD.signals_closed true"),
        ("do AM RAR A1", "A1.maintenance true"),
        ("occupy RAR.CVA1\nfail RAR.A1\nrepair RAR.A1", "A1.trailed true"),
        ("do B RAR EST", "EST.block outgoing"),
    ],
)
def test_what_survives_a_restart_and_its_rm(steps, kept):
    ready(f"{steps}\nrestart\ndo RM RAR\nexpect RAR.{kept}")


@rule("G6", "G7", "R8")
def test_route_locks_survive_a_restart_until_dei():
    ready(f"""
        do I RAR E1 S1/1
        wait 3s
        restart
        normalise
        expect RAR.E1.aspect stop
        expect RAR.CVA2.locked overlap
        refused MA RAR A3 because locked
        refused DAI RAR E1
        occupy RAR.CVE1
        {moves("RAR.CVE1", "RAR.CVA1", "RAR.CV1")}
        wait 60s
        expect RAR.CVE1.locked train
        do DEI RAR S1/1
        wait 360s
        expect RAR.E1.route free
        do MA RAR A3
    """)


@rule("G7", "P7", "P8")
def test_a_point_that_was_pushed_over_has_a_way_back():
    ready("""
        occupy RAR.CVA1
        throw RAR.A1 reverse
        vacate RAR.CVA1
        refused RTA RAR A1
        do AM RAR A1
        do AAM RAR A1
        do RTA RAR A1
        do I RAR E1 S1/1
        wait 3s
        expect RAR.E1.aspect caution
    """)


@rule("G8")
@pytest.mark.parametrize(
    ("alias", "code"),
    [
        *[(alias, "CS RAR E1") for alias in ("CSEÑ", "cseñ", "CSEN")],
        ("DS", "ABS RAR E1"),
        ("DVT", "DTV RAR CV2644"),
        ("TMD", "TML RAR"),
        ("TMDE", "TME RAR"),
        ("RAL", "RA RAR"),
    ],
)
def test_aliases(alias, code):
    assert cold_bench().order(f"{alias} {code.split(' ', 1)[1]}").text == code


@rule("D1", "D2")
def test_control_passes_between_the_ctc_and_the_local_post():
    ready("""
        do I RAR E1 S1/1
        wait 3s
        as ctc
        refused MA RAR A4 because post local
        do C RAR
        expect RAR.control ctc
        as local
        refused DAI RAR E1 because post ctc
        refused TML RAR
        as ctc
        do L RAR
        do MA RAR A4
        as local
        do TML RAR
        expect RAR.control local
        expect RAR.E1.aspect caution
    """)


@rule("D2")
def test_losing_the_ctc_offers_control():
    ready("""
        as ctc
        do C RAR
        health ctc_present false
        expect RAR.post ctc
        as local
        do TML RAR
    """)


@rule("D2")
def test_local_posts_go_by_rank():
    steps = """
        refused RML RAR local
        do RML RAR yard
        refused MA RAR A1 because post yard
        do CML RAR
        as yard
        refused CML RAR because outrank
        refused C RAR
        do TME RAR
        expect RAR.post yard
    """
    ready(steps, edited("rio_arlanzon", adding="posts: [local, yard]"))


@rule("A1")
@pytest.mark.parametrize(
    ("start", "end", "alarm", "severity", "bell"),
    [
        ("fail RAR.A1", "repair RAR.A1", "A1.alarm_AG", "red", True),
        ("stale RAR.CV1", "fresh RAR.CV1", "CV1.alarm_EL", "red", True),
        ("fail RAR power", "repair RAR power", "alarm_EN", "red", True),
        ("fail RAR reserve", "repair RAR reserve", "alarm_EN_minor", "yellow", True),
        ("health failure true", "health failure false", "alarm_OR", "red", True),
        ("health warning true", "health warning false", "alarm_OR_minor", "yellow", False),
        ("occupy RAR.CV1", "vacate RAR.CV1\nwait 1s", "CV1.alarm_OV", "red", True),
        ("fail RAR.E1 red", "repair RAR.E1", "E1.alarm_SE", "red", True),
        ("fail RAR.E'1 yellow", "repair RAR.E'1", "E'1.alarm_SE", "red", True),
        ("fail RAR.E1 green", "repair RAR.E1", "E1.alarm_SE_minor", "yellow", False),
        ("jam RAR.A1\ndo MA RAR A1\nwait 15s", "do AM RAR A1", "A1.alarm_MA", "red", True),
        (
            "occupy RAR.CV1\noccupy RAR.CVA2",
            "vacate RAR.CVA2\nwait 1s",
            "S1/1.alarm_RS",
            "red",
            True,
        ),
        (
            "occupy RAR.CVA2\noccupy RAR.CVE4",
            "vacate RAR.CVE4\nwait 1s",
            "EST.alarm_EM",
            "red",
            True,
        ),
    ],
)
def test_an_alarm_waits_for_ra_however_brief_it_was(start, end, alarm, severity, bell):
    bench = ready(f"""
        expect RAR.{alarm} false
        {start}
        expect RAR.{alarm} true
        {end}
        expect RAR.{alarm} false
        expect RAR.{alarm}_unacknowledged true
        do RA RAR
        expect RAR.{alarm}_unacknowledged false
    """)
    elements = bench.cabinet("RAR").logic.elements.values()
    (listed,) = (a for element in elements for a in element.alarms if a.name == f"RAR.{alarm}")
    assert (listed.severity, listed.bell) == (severity, bell)


@rule("A1")
def test_one_element_s_alarms_can_be_acknowledged_alone():
    ready("""
        fail RAR.A1
        fail RAR.A2
        do RA RAR A1
        expect RAR.A1.alarm_AG true
        expect RAR.A1.alarm_AG_unacknowledged false
        expect RAR.A2.alarm_AG_unacknowledged true
    """)


@rule("G6", "M2")
def test_a_restart_does_not_undo_afa():
    steps = "do AFA LAG E1\nrestart\nexpect LAG.E1.automatic false\nexpect LAG.E2.automatic true"
    ready(steps, "miniature/laguna")


@rule("G6", "R5")
def test_a_restart_does_not_reopen_a_cancelled_signal_that_needs_no_route():
    steps = """
        do I RAR E1 S1/1
        until RAR.E1.aspect caution
        do DAI RAR E1
        until RAR.E1.route free
        restart
        do RM RAR
        wait 60s
        expect RAR.E1.aspect stop
        do NPS RAR E1
        expect RAR.E1.aspect caution
    """
    ready(steps, edited("rio_arlanzon", ("into: CVE1}", "into: CVE1, needs_route: false}")))
