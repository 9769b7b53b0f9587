"""One end of the link between two interlockings. It decides which telegram to believe.

Only the newest telegram counts, and only while it echoes one that this end sent within the time
limit. Its age is thus measured on this end's own clock, and no delay or replay can make an old
word look new. Each start of a process has an epoch of its own. Another epoch is listened to only
after the last word has gone stale, so the logic sees every restart as a time with no data.

Each cycle calls `receive` for whatever came, then `heard`, then scans, then calls `send`. An echo
therefore also says that the neighbour's logic has seen the telegram.
"""

from collections import OrderedDict
from dataclasses import dataclass

from softplc.interlocking.exchange import Heard


@dataclass(frozen=True)
class Link:
    """A line whose neighbour is in another interlocking."""

    line: str  # "EST.BUR"
    peer: str  # "BUR.EST"
    timeout_ms: int

    @property
    def neighbour(self) -> str:
        return self.peer.partition(".")[0]


@dataclass(frozen=True)
class Telegram:
    sender: str
    receiver: str
    epoch: str
    sequence: int
    echo_epoch: str
    echo_sequence: int
    words: frozenset[str]


class LinkEnd:
    def __init__(self, link: Link, epoch: str) -> None:
        self.link = link
        self._epoch = epoch
        self._sequence = 0
        self._sent_ms: OrderedDict[int, int] = OrderedDict()
        self._words: frozenset[str] | None = None
        self._words_since = 1
        self._newest: Telegram | None = None
        self._epoch_since = 1

    def receive(self, telegram: Telegram, now_ms: int) -> None:
        if (telegram.sender, telegram.receiver) != (self.link.peer, self.link.line):
            return
        if self._newest and telegram.epoch == self._newest.epoch:
            if telegram.sequence > self._newest.sequence:
                self._newest = telegram
        elif self.heard(now_ms) is None:
            self._newest = telegram
            # A process that has died can never echo what is sent from now on.
            self._epoch_since = self._sequence + 1

    def age_ms(self, now_ms: int) -> int | None:
        """How old the neighbour's word may be at the most, or None if there is no fresh one."""
        newest = self._newest
        if not newest or newest.echo_epoch != self._epoch:
            return None
        sent_ms = self._sent_ms.get(newest.echo_sequence)
        if sent_ms is None or newest.echo_sequence < self._epoch_since:
            return None
        return now_ms - sent_ms if now_ms - sent_ms < self.link.timeout_ms else None

    def heard(self, now_ms: int) -> Heard | None:
        if not self._newest or self.age_ms(now_ms) is None:
            return None
        return Heard(self._newest.words, current=self._newest.echo_sequence >= self._words_since)

    def send(self, words: frozenset[str], now_ms: int) -> Telegram:
        """The next telegram. It may leave only once the state behind its words is stored."""
        self._sequence += 1
        if words != self._words:
            self._words, self._words_since = words, self._sequence
        self._sent_ms[self._sequence] = now_ms
        while now_ms - next(iter(self._sent_ms.values())) > self.link.timeout_ms:
            self._sent_ms.popitem(last=False)
        echo = (self._newest.epoch, self._newest.sequence) if self._newest else ("", 0)
        return Telegram(self.link.line, self.link.peer, self._epoch, self._sequence, *echo, words)
