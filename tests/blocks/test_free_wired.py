import random

import pytest

from softplc.files.errors import FileError
from softplc.files.shipped import STATIONS
from softplc.interlocking import Interlocking
from softplc.station.load import parse_station
from softplc.verify.bench import Bench
from softplc.verify.normalise import normalise
from softplc.verify.proof import unproved
from tests.support.layouts import edited, line_of, problems, sketch
from tests.support.scenarios import carry_on, play

PANEL = (STATIONS / "free_wired.yaml").read_text(encoding="utf-8")
HELD = "do CS PAN N1\ndo CS PAN N3\ndo CS PAN S3\n"


def panel(steps, text="free_wired"):
    return play(f"normalise\n{steps}", text)


def row(automatisms, count=3):
    """Wired signals S0.. and points A0.., one after another, each point with a siding."""
    numbers = range(count)
    return sketch(
        "; ".join(f"T{n} t{n} a{n}; V{n} r{n} b{n}" for n in numbers),
        "; ".join(f"A{n} a{n} t{n + 1} r{n}" for n in numbers),
        "; ".join(f"S{n} wired a{n} A{n}" for n in numbers),
        "; ".join(f"B{n} b{n}" for n in numbers),
        f"W t0; E t{count}",
        f"automatisms: {{{automatisms}}}",
    )


@pytest.mark.rule("W1", "G5")
def test_wired_signals_stay_at_stop_until_rm():
    play("wait 2s\nexpect PAN.N1.aspect stop\ndo RM PAN\nexpect PAN.N1.aspect clear", "free_wired")


@pytest.mark.rule("W1", "S4")
def test_each_head_has_lamps_of_its_own_and_the_most_permissive_is_read():
    panel("""expect PAN.N1.centre_green true
        expect PAN.N1.right_red true
        fail PAN.N1 right_red
        expect PAN.N1.aspect_right dark
        expect PAN.N1.alarm_SE true
        expect PAN.N1.aspect clear
        fail PAN.N1 centre_green
        expect PAN.N1.aspect caution
        expect PAN.N1.centre_green_failed true""")


@pytest.mark.rule("W1", "G1")
@pytest.mark.parametrize(
    "fault", ["fail PAN.A1", "stale PAN.A1", "stale PAN.CVA1", "stale PAN.CVN"]
)
def test_what_is_unknown_closes_every_head(fault):
    panel(f"{fault}\nexpect PAN.N1.aspect stop")


@pytest.mark.rule("W1", "G1")
def test_a_point_of_unknown_lie_joins_its_sections():
    panel("""occupy PAN.CVS
        expect PAN.CVA1.occupied false
        fail PAN.A1
        expect PAN.CVA1.occupied true
        expect PAN.CVN.state occupied
        why PAN.CVN.state counts as one""")


@pytest.mark.rule("W1", "P2")
def test_a_point_does_not_move_while_its_section_is_one_with_an_occupied_one():
    panel(f"{HELD}occupy PAN.CVN\nrefused MA PAN A1 because CVA1 counts as one\ndo EMA PAN A1")


@pytest.mark.rule("W1", "W2", "P2")
@pytest.mark.parametrize(
    ("hindrance", "remedy"),
    [
        ("occupy PAN.CVA2", "vacate PAN.CVA2"),
        ("do BA PAN A2", "do ABA PAN A2"),
        ("do BCA PAN", "do DCA PAN"),
        ("do NPS PAN N3", "do CS PAN N3"),
    ],
)
def test_a_follower_that_may_not_move_stays_and_its_throw_is_not_stored(hindrance, remedy):
    panel(f"""{HELD}{hindrance}
        do MA PAN A1
        expect PAN.A2.required true
        {remedy}
        wait 1min
        expect PAN.A2.position normal
        do MA PAN A2
        expect PAN.A2.required false""")


@pytest.mark.rule("W1", "G5")
def test_no_point_follows_one_that_is_found_reverse_at_a_start():
    panel(f"{HELD}throw PAN.A1 reverse\nrestart\nnormalise\nwait 5s\nexpect PAN.A2.position normal")


@pytest.mark.rule("W2")
def test_a_refusal_lists_what_is_still_wanting():
    text = edited(("A2: {at_stop", "A2: {clear: [CVF, CVO], at_stop"), text=PANEL)
    bench = panel("occupy PAN.CVF\noccupy PAN.CVO", text)
    wanting = {"CVF is occupied", "CVO is occupied", "N3 is not at stop"}
    assert set(bench.objections("MA PAN A2")) == wanting
    carry_on(bench, "do CS PAN N3\nvacate PAN.CVO\nwait 1s")
    assert bench.objections("MA PAN A2") == ("CVF is occupied",)
    carry_on(bench, "occupy PAN.CVA2\nrefused EMA PAN A2 because CVF")


@pytest.mark.rule("W2")
def test_a_locks_signal_stays_at_stop_until_the_throw_has_ended():
    steps = """normalise
        do CS ST S2
        do MA ST A0
        do NPS ST S2
        expect ST.S2.aspect stop
        wait 3s
        expect ST.S2.aspect clear"""
    play(steps, row("") + "locks: {A0: {at_stop: [S2]}}")


@pytest.mark.rule("W3", "G3", "G6")
def test_a_signal_is_held_at_stop_across_a_restart():
    panel("""refused NPS PAN N1
        do CS PAN N1
        refused CS PAN N1
        restart
        normalise
        expect PAN.N1.aspect stop
        why PAN.N1.aspect held at stop
        do NPS PAN N1
        expect PAN.N1.aspect clear""")


@pytest.mark.rule("W3")
def test_a_point_by_hand_passes_its_lock_and_leads_nothing_but_still_obeys_p2():
    panel("""do CS PAN N3
        do MAN PAN A1
        do MA PAN A1
        wait 3s
        expect PAN.A2.position normal
        occupy PAN.CVA1
        refused MA PAN A1 because CVA1""")


@pytest.mark.rule("W3")
def test_a_signal_by_hand_passes_its_automatisms_but_not_cs():
    panel("""refused ASP PAN N3 caution because MAN
        do MAN PAN N3
        occupy PAN.CVE
        expect PAN.N3.aspect clear
        do ASP PAN N3 caution
        expect PAN.N3.aspect caution
        do CS PAN N3
        expect PAN.N3.aspect stop
        do NPS PAN N3
        do AMAN PAN N3
        expect PAN.N3.aspect stop""")


@pytest.mark.rule("W3")
def test_without_automatisms_signals_stay_as_they_were_and_locks_still_hold():
    panel("""do SAU PAN
        occupy PAN.CVN
        expect PAN.CVA1.occupied false
        expect PAN.N1.aspect_centre clear
        expect PAN.N1.aspect_right stop
        refused MA PAN A1 because N1
        do RAU PAN
        expect PAN.N1.aspect stop""")


@pytest.mark.rule("W3")
def test_outside_simulation_nothing_works_past_the_rules():
    stations = [parse_station(PANEL)]
    real, simulated = (Interlocking(stations, stand_ins=each) for each in (False, True))
    extra = {text.split()[0] for text in simulated.commands.keys() - real.commands.keys()}
    assert extra == {"MAN", "AMAN", "ASP", "SAU", "RAU"}
    assert extra.isdisjoint(command.code for command in real.commands.values())
    play("normalise\nrefused MAN PAN A1\nrefused SAU PAN", "free_wired", stand_ins=False)


BESIDE_ROUTES = edited(
    add="""
automatisms:
  E1: [{when: CVM1 occupied, then: stop}]
  S1/1: [{then: clear}]
  A4: [{when: A1 reverse, then: reverse}]
  CV1: [{when: A2 normal, joins: CVM2}]
locks: {A3: {clear: [CV2644]}}"""
)


@pytest.mark.rule("W1", "W2")
@pytest.mark.parametrize(
    "steps",
    [
        "expect RAR.S1/1.aspect stop\nexpect RAR.E1.aspect stop",
        """do I RAR E1 S1/1
        wait 3s
        expect RAR.E1.aspect caution
        occupy RAR.CVM1
        expect RAR.E1.aspect stop""",
        "do I RAR E1 S1/1\nwait 3s\noccupy RAR.CVM2\nexpect RAR.E1.aspect stop",
        """occupy RAR.CV2644
        do I RAR E1 S1/1
        wait 5s
        expect RAR.A3.required true
        expect RAR.E1.aspect stop""",
        "do M RAR S1/3 EST\nwait 3s\ndo MA RAR A1\nwait 3s\nexpect RAR.A4.position normal",
    ],
    ids=["no route", "a signal", "a join", "a lock", "a locked follower"],
)
def test_beside_routes_rules_only_restrict(steps):
    play(f"normalise\n{steps}", BESIDE_ROUTES)


@pytest.mark.rule("W1")
@pytest.mark.parametrize(
    ("text", "met"),
    [
        (edited(("M1: {kind: shunt", "M1: {kind: wired")), "which I E1 S1/3 runs over"),
        (
            edited(
                ("{at: oes, block: none}", "{at: oes}"),
                ("signals:", "signals:\n  Z: {kind: wired, at: n1, into: CVO}"),
                text=PANEL,
            ),
            "which has a block",
        ),
        (edited(add="level_crossings: {PN: {track: CVF}}", text=PANEL), "the level crossing PN"),
    ],
    ids=["route", "block", "level crossing"],
)
def test_a_wired_signal_may_not_lead_where_routes_or_a_block_rule(text, met):
    (problem,) = problems(text)
    assert met in problem.cause


@pytest.mark.rule("W1")
def test_signals_that_exclude_each_other_are_never_open_together():
    rules = ", ".join(
        f"S{n}: [{', '.join(f'{{when: S{m} clear, then: stop}}' for m in range(3) if m != n)}]"
        for n in range(3)
    )
    bench, seen = play("normalise", row(rules)), set()
    for _ in range(3):
        (opened,) = (n for n in range(3) if bench.read(f"ST.S{n}.aspect") == "clear")
        seen.add(opened)
        bench.do(f"CS ST S{opened}")
    assert seen == {0, 1, 2}


@pytest.mark.rule("W1")
@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        ("S0: [{when: S0 clear, then: stop}]", "the automatisms of S0 feed back and never settle"),
        (
            "S0: [{when: S1 clear, then: stop}], S1: [{when: S0 stop, then: stop}]",
            "the automatisms of S0, S1 feed back",
        ),
        (
            "A0: [{when: A1 normal, then: reverse}, {when: A1 reverse, then: normal}], "
            "A1: [{when: A0 normal, then: normal}, {when: A0 reverse, then: reverse}]",
            "throw A0, A1 to and fro",
        ),
        ("A0: [{when: A1 normal, then: reverse}, {when: A1 normal, then: normal}]", "both ways"),
        ("S0: [{when: A9 normal, then: stop}]", "there is no point, signal or section A9"),
        ("S0: [{when: A0 left, then: stop}]", "left has no meaning here"),
        ("S0: [{when: T0, then: stop}]", "a word is missing"),
        ("S0: [{then: shunt}]", "shunt has no meaning here"),
        ("S0: [{left: stop}]", "S0 has no left head"),
        ("S0: [{when: A0 normal}]", "this is no automatism that S0 can have"),
        ("A0: [{when: S0 stop, then: normal}]", "this is no automatism that A0 can have"),
        ("T0: [{when: A0 normal, joins: T0}]", "T0 is joined to itself"),
    ],
)
def test_rules_that_cannot_work_are_reported_at_their_line(rules, cause):
    (problem,) = problems(text := row(rules))
    assert cause in problem.cause
    assert problem.line == line_of(text, "automatisms")


def test_a_long_ring_is_told_by_whether_it_settles():
    def ring(first):
        rest = (
            f"S{n}: [{{when: S{n - 1} stop, then: stop}}, {{when: T{n} occupied, then: stop}}]"
            for n in range(1, 30)
        )
        return row(", ".join([f"S0: [{{when: S29 {first}, then: stop}}]", *rest]), 30)

    assert len(parse_station(ring("stop")).rules.limits) == 59
    assert "never settle" in problems(ring("clear"))[0].cause


def random_rules(chance):
    def rules(kind, whens, thens):
        for _ in range(chance.randrange(3)):
            when = f"{kind}{chance.randrange(3)} {chance.choice(whens)}"
            yield f"{{when: {when}, then: {chance.choice(thens)}}}"

    aspects, lies = ("stop", "caution", "clear"), ("normal", "reverse")
    kinds = ("S", aspects, aspects[:2]), ("A", lies, lies)
    return ", ".join(f"{k[0]}{n}: [{', '.join(rules(*k))}]" for k in kinds for n in range(3))


@pytest.mark.rule("W1")
def test_whatever_rules_are_accepted_settle_in_the_logic():
    chance, accepted = random.Random(1), 0
    while accepted < 25:
        try:
            bench = Bench([parse_station(row(random_rules(chance)))])
        except FileError:
            continue
        accepted += 1
        normalise(bench)
        for _ in range(15):  # the bench raises if a scan never settles
            bench.do(f"{chance.choice(['MA ST A', 'CS ST S', 'NPS ST S'])}{chance.randrange(3)}")
        bench.wait(3_000)
        assert not any(bench.read(f"ST.A{n}.moving") for n in range(3))


@pytest.mark.rule("W1")
def test_a_head_is_held_back_by_itself_until_its_state_is_stored():
    bench = panel("")
    stored, logic = bench.cabinet("PAN").state, bench.cabinet("PAN").logic
    carry_on(bench, "do CS PAN N1\ndo MA PAN A1\nwait 3s\ndo NPS PAN N1")
    outputs = logic.held_back(stored, bench.cabinet("PAN").state)
    lit = {tag for tag, on in outputs.items() if on and tag.startswith("PAN.N1.")}
    assert lit == {"PAN.N1.centre_red", "PAN.N1.right_red"}


@pytest.mark.rule("W1", "W2")
@pytest.mark.parametrize("simulated", [False, True])
def test_the_rules_are_proved_and_the_proof_notices_one_that_is_lost(simulated):
    logic = Interlocking([parse_station(PANEL)], stand_ins=simulated)
    assert next(unproved(logic), None) is None
    bits = logic.wiring.circuit.bits
    mutant = logic.mutated({bits["PAN.N3.wants_stop"]: bits["PAN.N3.held"]})
    assert any("N3 shows no more than its automatisms" in c.text for c in unproved(mutant))


JOINED = "automatisms: {{CVA1: [{{when: A1 normal, joins: {}}}]{}}}"


@pytest.mark.rule("W1", "T3")
def test_a_signal_watches_a_prenormalised_section_through_a_join():
    rules = JOINED.format("CVN", ", N1: [{when: CVA1 occupied, then: stop}]")
    counted = "\ncounted: [CVN]\ncounters: {KN: {at: n}}"
    tracks = "CVO o a; CVN n t1; CVS r t2"
    station = sketch(tracks, "A1 a n r", "N1 wired a A1", "T1 t1; T2 t2", "O o", rules + counted)
    steps = "do RM ST\ndo LC ST CVN\nexpect ST.CVN.state prenormalised\nexpect ST.N1.aspect stop"
    play(f"{steps}\nnormalise\nexpect ST.N1.aspect clear", station)


@pytest.mark.rule("W1", "R5")
def test_an_occupation_through_a_join_puts_a_route_s_signal_in_stick():
    station = sketch(
        "L w a; CV1 n t1; CV2 r t2; CZ z1 z2",
        "A1 a n r",
        "E1 entry a A1",
        "T1 t1; T2 t2; Z1 z1; Z2 z2",
        "W w",
        JOINED.format("CZ", ""),
    )
    steps = """do I ST E1 T1
        expect ST.E1.aspect caution
        occupy ST.CZ
        vacate ST.CZ
        wait 2s
        expect ST.E1.aspect stop
        do I ST E1 T1
        expect ST.E1.aspect caution"""
    panel(steps, station)
