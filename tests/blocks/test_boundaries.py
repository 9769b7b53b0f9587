"""Where a station's track ends with little or no line of its own."""

import pytest

from tests.support.layouts import sketch
from tests.support.rules import moves, ready, rule


@rule("S3")
def test_at_an_open_end_no_block_signal_opens_against_a_route_that_leaves():
    station = sketch(
        "L1 w b; L2 b e; CE e s; CV s t",
        signals="B1 block b L2; E1 entry e CE; S2 exit s CE",
        buffers="T t",
        lines="W w",
    )
    ready("expect ST.B1.aspect caution\ndo I ST S2 W\nexpect ST.B1.aspect stop", station)


def terminus(id_, line):
    """Its exit routes have one section, which ends at the boundary."""
    text = sketch(
        "CV1 t1 k1; CV2 t2 k2",
        "A1 e k1 k2",
        "S1 exit k1 A1; E2 entry e A1",
        "T1 t1; T2 t2",
        "FAR e",
    )
    return text.replace("id: ST", f"id: {id_}").replace("FAR: {at: e, block: none}", line)


OPEN_END = (terminus("P", "Q: {at: e, block: none}"),)
TERMINI = (terminus("P", "Q: {at: e}"), terminus("Q", "P: {at: e}"))
STANDS_READY = "occupy P.CV1\ndo ISA P S1 Q\n"
OPENS = {OPEN_END: STANDS_READY, TERMINI: STANDS_READY + "do I Q E2 T1\nexpect P.S1.aspect clear\n"}


@rule("R6")
@pytest.mark.parametrize("stations", [OPEN_END, TERMINI], ids=["open end", "block"])
def test_a_flicker_does_not_release_a_route_that_ends_at_the_boundary(stations):
    steps = "do ASA P S1\nbounce P.CVA1\nwait 60s\nexpect P.A1.locked true"
    ready(OPENS[stations] + steps, *stations)


@rule("R6")
@pytest.mark.parametrize("stations", [OPEN_END, TERMINI], ids=["open end", "block"])
def test_a_train_that_runs_over_the_boundary_releases_it(stations):
    beyond = "occupy Q.CVA1" if stations is TERMINI else ""
    steps = f"do ASA P S1\n{moves('P.CV1', 'P.CVA1')}\n{beyond}\nvacate P.CVA1\nwait 1s"
    ready(f"{OPENS[stations]}{steps}\nexpect P.A1.locked false", *stations)


@rule("R9")
def test_sa_does_not_open_behind_a_train_that_vanishes_before_the_boundary():
    steps = f"{moves('P.CV1', 'P.CVA1')}\nvacate P.CVA1\nwait 2s\nexpect P.S1.aspect stop"
    ready(OPENS[TERMINI] + steps, *TERMINI)


@rule("S3")
def test_no_train_is_sent_towards_an_end_that_has_no_entry_signal():
    unguarded = TERMINI[1].replace("  E2: {kind: entry, at: e, into: A1}\n", "")
    ready("do I P S1 Q\nexpect P.S1.aspect stop", TERMINI[0], unguarded, split=True)


@rule("R7", "A1")
def test_an_entry_signal_at_the_boundary_is_passed_at_stop_on_the_neighbour_s_word():
    steps = "occupy P.CVA1\ndo BCA Q\ndo I Q E2 T2\noccupy Q.CVA1\nexpect Q.E2.alarm_RS true"
    ready(f"{steps}\nrefused DAI Q E2", *TERMINI)


@rule("B4")
def test_a_block_with_no_track_of_its_own_frees_itself():
    steps = moves("P.CV1", "P.CVA1", "Q.CVA1")
    ready(f"{OPENS[TERMINI]}do ASA P S1\n{steps}\nexpect P.Q.block none", *TERMINI)


@rule("B7")
def test_a_train_that_leaves_by_an_open_end_rings_no_bell():
    station = sketch(
        "L1 w b; L2 b e; CE e s; CV s t", "", "E1 entry e CE; S2 exit s CE", "T t", "W w"
    )
    steps = moves("ST.CV", "ST.CE", "ST.L2", "ST.L1")
    ready(f"do I ST S2 W\n{steps}\nexpect ST.W.approaching false", station)
