import codecs

import pytest

from softplc.files.errors import FileError
from softplc.verify.scenario import ScenarioFailure, read_scenario
from tests.support.scenarios import cold_bench, play
from tests.support.worlds import THE_LINE

TOUR = """\
normalise                    # ready for traffic
do I RAR E1 S1/3
refused I RAR E4 S2/3
ask LN RAR
wait 5s
expect RAR.E1.aspect caution
expect RAR.E'1.aspect reduce_speed
do CSEÑ RAR E1
occupy RAR.CVE1
fail RAR.A1
fail RAR.E1 yellow
as ctc
refused BS RAR E1 because local
"""


def test_only_waits_and_confirmations_pass_time():
    assert play("occupy RAR.CV1\nvacate RAR.CV1\nexpect RAR.CV1.occupied true").now_ms == 0
    assert play("do RM RAR").now_ms == 5_000
    assert play("wait 1.5s\nwait 250ms\nwait 2 min\nwait 1h").now_ms == 3_721_750


def test_normalise_leaves_every_line_ready_and_can_be_repeated():
    bench = play("normalise", *THE_LINE)
    for line in bench.world.network.lines:
        states = [bench.read(f"{line}.{each}") for each in ("block", "runaway", "prohibited")]
        assert states == ["none", False, False], line
    assert play("normalise\nnormalise", *THE_LINE).now_ms == bench.now_ms


def test_normalise_clears_counted_sections_but_not_under_a_train():
    play(
        "do RM EJE\nexpect EJE.CV2.state occupied\nnormalise\nexpect EJE.CV2.state clear", "example"
    )
    bench = play("train 1 on EJE.CV2 odd\nnormalise", "example")
    assert bench.read("EJE.CV2.occupied")


def test_a_whole_train_with_axles_and_barriers():
    bench = play(
        """
        normalise
        train 7 from EJE.OES express
        do I EJE E1 S1/2
        until EJE.PN1.state closed within 1min
        until train 7 on EJE.CV2
        until train 7 standing
        expect EJE.K1.count_odd 32
        expect EJE.CV2.state occupied_odd
        do I EJE S1/2 SUR
        until train 7 gone
        expect EJE.CV2.state clear
        expect EJE.PN1.open true
        """,
        "example",
    )
    assert bench.read("EJE.S1/2.route") == "free"


def test_stale_inputs_restarts_and_cut_links():
    bench = play(
        """
        normalise
        do I RAR S1/1 EST
        wait 1h
        cut RAR.EST
        wait 1999ms
        expect RAR.S1/1.aspect clear
        wait 1ms
        expect RAR.EST.block no_data
        expect EST.RAR.block no_data
        mend EST.RAR
        expect RAR.EST.block outgoing
        stale EST.CV1
        why EST.CV1.state data
        fresh EST
        do I RAR S1/1 EST
        expect RAR.S1/1.aspect clear
        restart EST
        expect EST.awaiting_reset true
        expect RAR.awaiting_reset false
        until RAR.S1/1.aspect stop within 2s
        expect RAR.EST.block outgoing
        """,
        *THE_LINE,
        split=True,
    )
    assert bench.read("EST.RAR.block") == "incoming"


@pytest.mark.parametrize(
    ("step", "why"),
    [
        ("do DAI RAR E1", "it was refused: "),
        ("refused MA RAR A1", "it was accepted"),
        ("refused LN RAR", "it waits for ME"),
        ("refused DAI RAR E1 because CVA2", "refused for another reason"),
        ("ask MA RAR A1", "it was accepted"),
        ("expect RAR.E1.aspect clear", "RAR.E1.aspect is stop"),
        ("expect RAR.E1.aspect not stop", "RAR.E1.aspect is stop"),
        ("expect RAR.E1.red false", "RAR.E1.red is true"),
        ("expect RAR.E1.destination S1/1", "is none"),
        ("expect train 1 gone", "train 1 is standing on RAR.CV1: RAR.S1/1 shows stop"),
        ("until RAR.E1.timer_s 5 within 3s", "RAR.E1.timer_s is 0"),
        ("why RAR.E1.aspect barrier", "the explanation is another"),
    ],
)
def test_a_failed_step_gives_its_line_and_why(step, why):
    with pytest.raises(ScenarioFailure) as failure:
        play(f"normalise\ntrain 1 on RAR.CV1 odd\n\n# now\n{step}  # here\nwait 1s")
    assert str(failure.value).startswith(f"scenario:5: {step}\n")
    assert why in str(failure.value)


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        ("normalize", "did you mean normalise?"),
        ("refused I RAR E11 S1/1", "E11 is no element of RAR; did you mean E1?"),
        ("refused I RAR E1 S1/11", "did you mean S1/1?"),
        ("refused I RAR E1 S1/1 via CV9", "CV9 is no element of RAR"),
        ("refused I RRA E1 S1/1", "RRA is no station"),
        ("refused DAIX RAR E1", "DAIX is no command"),
        ("refused I RAR E1", "I is written as in 'I RAR"),
        ("refused MA", "MA names no station"),
        ("refused ,", "is no command"),
        ("refused", "the command is missing"),
        ("refused MA RAR A1 because", "the reason is missing"),
        ("do MA RAR A9", "A9 is no element of RAR"),
        ("expect RAR.E1.aspekt stop", "did you mean RAR.E1.aspect?"),
        ("expect RAR.E1.aspect not stopp", "did you mean stop?"),
        ("expect RAR.E1.destination not S1/11", "did you mean S1/1?"),
        ("expect RAR.E1.aspect", "is missing"),
        ("expect RAR.E1.aspect stop clear", "should end before 'clear'"),
        ("expect RAR.A1.locked no", "true, false"),
        ("expect train 9 gone", "no step above brings in a train 9"),
        ("wait 5", "write it as 500ms"),
        ("wait -5s", "is no time"),
        ("wait 25h", "up to 24h"),
        ("wait 0.5ms", "whole number of milliseconds"),
        ("as pilot", "local, ctc"),
        ("cut RAR.EST", "no link between two interlockings"),
        ("format 2", "reads format 1, not 2"),
        ("remove 9", "there is no train 9"),
    ],
)
def test_a_misspelt_step_is_an_error_and_never_a_pass(step, cause):
    with pytest.raises(FileError) as error:
        play(f"wait 1s\n{step}")
    [problem] = error.value.problems
    assert (problem.line, cause in problem.cause) == (2, True), problem


def test_all_errors_come_at_once_and_before_anything_runs():
    with pytest.raises(FileError) as error:
        play("do MA RAR A1\nwait\nocupy RAR.CV1")
    assert [problem.line for problem in error.value.problems] == [2, 3]


def test_a_scenario_with_no_steps_does_not_pass():
    with pytest.raises(FileError, match="it has no steps"):
        play("# nothing\n\n")


@pytest.mark.parametrize(
    "data",
    [
        TOUR.replace("\n", "\r\n").encode("cp1252"),
        TOUR.replace("\n", "\r").encode(),
        codecs.BOM_UTF8 + TOUR.encode(),
        TOUR.replace("\n", "\r\n").encode("utf-16"),
        TOUR.replace("'", "\u2019").replace(" ", "\u00a0").encode(),
        TOUR.replace(" ", "\t").upper().encode(),
        TOUR.lower().replace("i rar e1 s1/3", "i, rar,e1, s1/3").rstrip().encode(),
    ],
    ids=["cp1252", "cr", "bom", "utf-16", "word processor", "tabs and capitals", "commas"],
)
def test_files_as_they_get_saved_do_the_same(data, tmp_path):
    path = tmp_path / "tour.txt"
    path.write_bytes(data)
    bench = cold_bench()
    read_scenario(path, bench).run(bench)
    assert bench.cabinets[0].state == play(TOUR).cabinets[0].state
