from collections import Counter

import pytest

from softplc.interlocking.exchange import Heard
from softplc.interlocking.link import LinkEnd
from softplc.verify.monitor import Violation
from tests.campaigns.noisy_link import NoisyBench


@pytest.mark.rule("B1", "B8")
@pytest.mark.parametrize("seeds", [range(2), pytest.param(range(2, 12), marks=pytest.mark.slow)])
def test_the_two_ends_never_both_have_the_block(seeds):
    tally = sum((NoisyBench(seed).run(moves=300) for seed in seeds), Counter())
    assert tally.keys() >= {"A outgoing", "B outgoing", "A no_data", "ties", "restarts", "arrivals"}


def test_a_link_that_believes_old_telegrams_is_caught(monkeypatch):
    def receive(end, telegram, now_ms):
        if telegram.receiver == end.link.line:
            end.last_word = Heard(telegram.words, current=True)

    monkeypatch.setattr(LinkEnd, "receive", receive)
    monkeypatch.setattr(LinkEnd, "heard", lambda end, now_ms: getattr(end, "last_word", None))
    with pytest.raises(Violation, match=r"both|against each other"):
        for seed in range(20):
            NoisyBench(seed).run(moves=300)
