"""The links between the interlockings on a bench.

Real links talk in every cycle. Virtual time jumps, so after a jump a sound link first makes up for
the telegrams that would have passed: they would all have carried the same words.
"""

from collections.abc import Iterable, Iterator
from copy import copy
from typing import Self

from softplc.interlocking.link import LinkEnd
from softplc.verify.cabinet import Cabinet

# A word goes out, its echo comes back, and that is echoed in turn.
HANDSHAKE_ROUNDS = 3


class Wires:
    """They deliver at once, or not at all."""

    def __init__(self, cabinets: Iterable[Cabinet]) -> None:
        links = [link for cabinet in cabinets for link in cabinet.logic.links]
        lines = {link.line for link in links}
        self.peers = {link.line: link.peer for link in links if link.peer in lines}
        self.cut: frozenset[str] = frozenset()  # both ends of each

    def fork(self) -> Self:
        return copy(self)

    def exchange(self, cabinets: Iterable[Cabinet], now_ms: int) -> None:
        """Each end sends one telegram."""
        self._exchange(cabinets, now_ms, self.peers)

    def catch_up(self, cabinets: Iterable[Cabinet], then_ms: int, now_ms: int) -> None:
        sound = self._sound(_ends(cabinets), then_ms)
        for _ in range(HANDSHAKE_ROUNDS if sound else 0):
            self._exchange(cabinets, now_ms, sound)

    def in_touch(self, cabinets: Iterable[Cabinet], now_ms: int) -> bool:
        """False while some end still believes a word that nothing can renew."""
        return not any(self._expiries_ms(cabinets, now_ms))

    def next_event_ms(self, cabinets: Iterable[Cabinet], now_ms: int) -> int | None:
        return min(self._expiries_ms(cabinets, now_ms), default=None)

    def _exchange(self, cabinets: Iterable[Cabinet], now_ms: int, lines: Iterable[str]) -> None:
        ends = _ends(cabinets)
        words = {
            line: said
            for cabinet in cabinets
            for line, said in cabinet.logic.says(cabinet.state).items()
        }
        for telegram in [ends[line].send(words[line], now_ms) for line in lines]:
            if telegram.sender not in self.cut:
                ends[telegram.receiver].receive(telegram, now_ms)

    def _sound(self, ends: dict[str, LinkEnd], now_ms: int) -> list[str]:
        return [
            line
            for line, peer in self.peers.items()
            if line not in self.cut and ends[line].heard(now_ms) and ends[peer].heard(now_ms)
        ]

    def _expiries_ms(self, cabinets: Iterable[Cabinet], now_ms: int) -> Iterator[int]:
        if not self.peers:
            return
        ends = _ends(cabinets)
        for line in self.peers.keys() - self._sound(ends, now_ms):
            if (age_ms := ends[line].age_ms(now_ms)) is not None:
                yield ends[line].link.timeout_ms - age_ms


def _ends(cabinets: Iterable[Cabinet]) -> dict[str, LinkEnd]:
    return {line: end for cabinet in cabinets for line, end in cabinet.ends.items()}
