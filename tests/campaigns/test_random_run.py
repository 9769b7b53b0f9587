from dataclasses import replace

import pytest

from softplc.verify.monitor import Violation
from softplc.verify.scenario import ScenarioFailure
from tests.campaigns.random_run import Episode, generated
from tests.support.scenarios import cold_bench, play
from tests.support.worlds import station

SLOW = pytest.mark.slow


@pytest.mark.rule("G7")
@pytest.mark.parametrize(
    ("railway", "seed"),
    [
        ("rio_arlanzon", 1),
        ("example", 2),
        pytest.param("free_wired", 2, marks=SLOW),
        pytest.param("miniature", 0, marks=SLOW),
        pytest.param("line", 3, marks=SLOW),
        pytest.param("line_split", 4, marks=SLOW),
        *(pytest.param("generated", seed, marks=SLOW) for seed in range(4)),
    ],
)
def test_nothing_unsafe_happens_and_commands_lead_back_to_normal(railway, seed):
    episode = Episode(railway, seed).run()
    assert not episode.failure, episode.shortened().scenario()
    assert episode.tally["changes of aspect"] >= 10


def test_a_seed_always_gives_the_same_steps():
    first, second = (Episode("rio_arlanzon", 5).run(steps=100).steps for _ in range(2))
    assert first == second


@SLOW
def test_a_fault_is_found_and_the_scenario_that_is_printed_repeats_it():
    sound = station("rio_arlanzon")
    movements = {
        name: replace(movement, overlap=None) for name, movement in sound.table.movements.items()
    }
    faulty = replace(sound, table=replace(sound.table, movements=movements))
    cold = cold_bench(faulty)
    episodes = (Episode("rio_arlanzon", seed).run(bench=cold.fork()) for seed in range(20))
    short = next(episode for episode in episodes if episode.failure).shortened(cold)
    assert isinstance(short.failure, Violation)
    assert len(short.steps) < 20
    with pytest.raises(ScenarioFailure, match="overlap"):
        play(short.scenario(), faulty)
    play(short.scenario(), sound)


def test_a_shunt_signal_on_a_route_that_follows_on_sight_is_no_violation():
    steps = """
        normalise
        do FAI GEN S1 S6
        train 27 from GEN.L1 locomotive
        do M GEN E1 S1
        do I GEN S6 S4
        wait 7min
        do ISA GEN S4 S2
        until train 27 on GEN.CVA1
        expect GEN.S4.aspect on_sight
        expect GEN.M2.aspect shunt
    """
    play(steps, generated(49))
