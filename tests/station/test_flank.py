"""Flank protection and overlaps."""

import pytest

from softplc.station.load import parse_station
from softplc.station.table import Flank, Overlap
from tests.support.layouts import edited, sketched
from tests.support.worlds import station

pytestmark = pytest.mark.rule("R12")


#      E>     +-r- (what each test adds)
# W -L---T1--A--n--T2-| B
def beside(tracks="", points="", signals="", buffers="", more="", option=""):
    return sketched(
        f"L w e; T1 e a; T2 n b; {tracks}",
        f"A a n r {option}; {points}",
        f"E entry e T1; {signals}",
        f"B b; {buffers}",
        "W w",
        more,
    ).table


def flank(*args, **kwargs):
    return beside(*args, **kwargs).movements["I E B"].steps[1].flank


def test_a_signal_facing_the_route_is_held_and_the_track_up_to_it_must_be_clear():
    table = beside("U r s; V s z", signals="M shunt s U", buffers="Z z")
    assert table.movements["I E B"].steps[1].flank == Flank(signals=("M",), clear=("U",))


def test_a_signal_facing_away_protects_nothing():
    found = flank("U r s; V s z", signals="M shunt s V", buffers="Z z")
    assert found == Flank(clear=("U", "V"), unprotected=("Z",))


def test_the_protecting_points_own_section_need_not_be_clear():
    found = flank("U r s; V s x CVP", "P t y x", buffers="Z t; Y y")
    assert found == Flank({"P": "normal"}, clear=("U",))


def test_the_search_follows_both_legs_from_a_toe():
    found = flank("U x z", "P r x y; Q t y q", "M shunt x P", "Z z; T t; Y q")
    assert found == Flank({"Q": "reverse"}, ("M",), ("CVP",))


def test_the_search_goes_straight_over_a_diamond():
    found = flank(
        "U x z",
        signals="M shunt x X",
        buffers="Z z; C c; D d",
        more="crossings: {X: {paths: [[r, x], [c, d]], section: CVX}}",
    )
    assert (found.signals, found.clear, found.unprotected) == (("M",), ("CVX",), ())
    assert [(way.piece, way.start, way.end) for way in found.diamonds] == [("X", "r", "x")]


def test_a_derailer_protects_when_normal_and_is_run_over_when_reverse():
    table = beside("U s z", buffers="Z z", more="derailers: {C: {ends: [r, s], section: CVA}}")
    assert table.movements["I E B"].steps[1].flank == Flank({"C": "normal"})
    assert table.movements["I E Z"].points == {"A": "reverse", "C": "reverse"}


@pytest.mark.rule("P9")
def test_a_spring_point_protects_only_as_it_rests():
    def with_spring(rest):
        return flank("U t z", f"P t y r spring:{rest}", "M shunt t P", "Z z; Y y")

    assert with_spring("normal") == Flank({"P": "normal"})
    assert with_spring("reverse") == Flank(signals=("M",), clear=("CVP",))


def test_a_crossovers_other_end_is_needed_wherever_the_first_is():
    text = edited(
        ("normal: x1, reverse: m1, section: CVA3}", "normal: m1, reverse: x1, section: CVA3}"),
        ("section: CVA1}", "section: CVA1, worked_with: A3}"),
    )
    station = parse_station(text)
    assert station.layout.points["A3"].worked_with == "A1"
    steps = station.table.movements["I E1 S1/3"].steps
    assert (steps[1].flank.points, steps[2].flank.points) == ({"A3": "reverse"}, {"A1": "reverse"})
    assert station.table.movements["I E4 S2/1"].overlap.points == {"A1": "normal", "A3": "normal"}


def test_a_point_that_the_route_needs_towards_itself_is_searched_past():
    found = flank("U t z", "P t r y", "M shunt t P", "Z z; Y y", option="worked_with:P")
    assert found == Flank({"P": "normal"}, ("M",), ("CVP",))


def test_a_point_wanted_both_ways_goes_to_the_nearer_search():
    #          +---U---+
    # W -T1--A1---A2---P--t  with A2's reverse leg straight into P's
    table = sketched(
        "T1 w a; T2 n b; U r1 u; V t z",
        "A1 a m r1; A2 m n r2; P t u r2",
        "E entry w T1; M shunt t P",
        "B b; Z z",
        "W w",
    ).table
    steps = table.movements["I E B"].steps
    assert steps[2].flank == Flank({"P": "normal"})
    assert steps[1].flank == Flank(signals=("M",), clear=("CVP", "U"))


def test_the_routes_own_zone_1_need_not_be_clear():
    # An oval, closed from the point's reverse leg round to the signal.
    table = sketched("U r s; V s a; T n b", "A a n r", "S exit a A", "B b").table
    assert table.movements["M S B"].steps[0].flank.clear == ("U",)


@pytest.mark.rule("R2")
def test_a_movement_conflicts_with_one_that_opens_its_flank_signal():
    table = sketched(
        "T1 w a; T2 n b; V t z; Y y q",
        "A a n r; P t r y",
        "E entry w T1; M shunt t P",
        "B b; Z z; Q q",
        "W w",
        "overrides: {I E B: {flank: {A: {signals: [M], clear: [CVP]}}}}",
    ).table
    assert table.movements["I E B"].steps[1].flank == Flank(signals=("M",), clear=("CVP",))
    assert "M M Q" in table.incompatible["I E B"]
    assert "M M Q" not in table.incompatible["R E B"]


@pytest.mark.rule("R11")
class TestOverlap:
    def test_a_facing_point_lies_normal_unless_only_its_reverse_leads_to_a_buffer(self):
        def lie(buffers, lines):
            tracks, signals = "T w s; U n x; V r y", "E entry w T; S exit s A"
            table = sketched(tracks, "A s n r", signals, buffers, f"W w; {lines}").table
            return table.movements["I E S"].overlap.points["A"]

        assert lie("Y y", "X x") == "reverse"
        assert lie("X x", "Y y") == lie("X x; Y y", "") == lie("", "X x; Y y") == "normal"

    def test_a_signal_may_name_a_longer_one(self):
        text = edited(("at: k3, into: A4}", "at: k3, into: A4, overlap: [CVA4, CVA2, CVE4]}"))
        table = parse_station(text).table
        points = {"A4": "normal", "A2": "reverse"}
        assert table.movements["I E1 S1/3"].overlap == Overlap(("CVA4", "CVA2", "CVE4"), points)
        assert "I S1/1 EST" in table.incompatible["I E1 S1/3"]
        assert not {"I S1/3 EST", "M S1/3 T2"} & table.incompatible["I E1 S1/3"]

    def test_a_route_may_have_none_or_have_its_points_named(self):
        more = "overrides: {I E1 S1/1: {overlap: []}, I E1 S1/3: {overlap_points: {A4: normal}}}"
        table = parse_station(edited(add=more)).table
        assert table.movements["I E1 S1/1"].overlap is None
        assert "I S1/3 EST" not in table.incompatible["I E1 S1/1"]
        assert table.movements["I E1 S1/3"].overlap == Overlap(("CVA4",), {"A4": "normal"})
        assert table.movements["M E1 S1/1"].overlap == Overlap(("CVA2",), {"A2": "normal"})


def test_a_loop_that_comes_back_to_the_route_must_be_clear_up_to_it():
    station = sketched("T w a; L n r", "A a n r", "S exit a A; D exit n L", lines="W w")
    (step,) = station.table.movements["M S D"].steps
    assert step.flank.clear == ("L",)


def test_a_single_slip_does_not_turn_away_what_comes_by_the_leg_with_no_curve():
    steps = station("example").table.movements["I E2 S2/1"].steps
    assert any(step.flank.points.get("D1b") == "normal" for step in steps)
    assert any("M1" in step.flank.signals for step in steps)
