"""A short mutation campaign: python -m tests.campaigns.mutation is the long one."""

from collections import Counter
from random import Random

import pytest

from softplc.plc import FALSE
from tests.campaigns.equivalence import equivalent
from tests.campaigns.mutants import EquationMutant
from tests.campaigns.mutation import CAUGHT, Subject, data_fates, equation_fates
from tests.support.campaigns import loop, stations_of
from tests.support.worlds import station

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def subject():
    return Subject(stations_of([loop("movements: [I E1 S1/1, I S1/1 X, M S2/2 W]\n")]))


def test_most_mutants_of_the_equations_are_caught(subject):
    fates = Counter(fate for _, fate, _ in equation_fates([subject], 12, Random(1)))
    assert fates.total() == 12
    assert sum(fates[fate] for fate in CAUGHT) >= 0.7 * (12 - fates["equivalent"])


def test_only_a_harmless_mutant_is_proved_equivalent(subject):
    stick = subject.logic.program.circuit.bits["LP.E1.stick"]
    is_set = subject.logic.program.circuit.bits["LP.E1.route_set"]
    harmless = EquationMutant(stick, stick.equation & is_set, "add", is_set)
    harmful = EquationMutant(stick, FALSE, "drop", stick.equation)
    assert equivalent(subject.logic, [harmless, harmful]) == [harmless]


def test_a_lost_flank_section_and_conflict_are_caught():
    fates = [fate for _, fate, _ in data_fates([station("rio_arlanzon")], 3, Random(1))]
    assert len(fates) == 3
    assert set(fates) <= set(CAUGHT)
