"""Which telegram is believed, and that the block survives a bad link."""

from collections import Counter
from dataclasses import replace

import pytest

from softplc.interlocking.exchange import Heard
from softplc.interlocking.link import Link, LinkEnd
from tests.campaigns import lossy_link
from tests.support.rules import rule

OLD, NEW = frozenset({"old"}), frozenset({"new"})


def far_end(epoch):
    return LinkEnd(Link("B.A", "A.B", 2_000), epoch)


def exchange(near, far, now_ms, rounds=1):
    for _ in range(rounds):
        far.receive(near.send(OLD, now_ms), now_ms)
        near.receive(far.send(OLD, now_ms), now_ms)


@pytest.fixture
def ends():
    near, far = LinkEnd(Link("A.B", "B.A", 2_000), "a1"), far_end("b1")
    exchange(near, far, 0, rounds=2)
    return near, far


@rule("B8")
def test_a_word_is_as_old_as_the_telegram_that_it_echoes(ends):
    near, far = ends
    near.receive(far.send(NEW, 1_999), 1_999)
    assert near.heard(1_999) == Heard(NEW, current=True)
    assert near.heard(2_000) is None


def test_a_repeated_or_overtaken_telegram_is_not_believed(ends):
    near, far = ends
    first, second = far.send(OLD, 0), far.send(NEW, 0)
    for telegram in (second, first, first):
        near.receive(telegram, 0)
    assert near.heard(0).words == NEW


@pytest.mark.parametrize("change", [{"sender": "C.A"}, {"receiver": "A.C"}, {"epoch": "b0"}])
def test_a_telegram_of_other_ends_or_another_life_is_not_believed(ends, change):
    near, far = ends
    near.receive(replace(far.send(NEW, 0), **change), 0)
    assert near.heard(0).words == OLD


def test_a_word_is_current_only_once_it_answers_what_this_end_now_says(ends):
    near, far = ends
    question = near.send(NEW, 0)
    near.receive(far.send(OLD, 0), 0)
    assert not near.heard(0).current
    far.receive(question, 0)
    near.receive(far.send(OLD, 0), 0)
    assert near.heard(0).current


def test_a_restart_of_the_neighbour_is_always_seen_as_a_time_without_data(ends):
    near, restarted = ends[0], far_end("b2")
    fresh = []
    for now_ms in range(500, 3_500, 500):
        exchange(near, restarted, now_ms)
        fresh.append(near.heard(now_ms) is not None)
    assert fresh == [True, True, True, False, True, True]


@rule("B1", "B8")
def test_over_a_bad_link_the_ends_are_never_against_each_other():
    seen = sum((lossy_link.run(seed, 2_500) for seed in range(4)), Counter())
    assert min(seen["trains from AA"], seen["trains from BB"], seen["restarts"]) >= 5


class Credulous(LinkEnd):
    """It believes whatever came last."""

    def receive(self, telegram, now_ms):
        self.word = telegram.words

    def heard(self, now_ms):
        return Heard(self.word, current=True) if hasattr(self, "word") else None


def test_that_campaign_catches_a_link_that_believes_anything():
    with pytest.raises(AssertionError, match=r"both ends are outgoing|against each other"):
        for seed in range(20):
            lossy_link.run(seed, 2_500, Credulous)
