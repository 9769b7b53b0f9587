"""The order of a drawing's level lines from top to bottom, chosen so that few tracks cross."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from random import Random
from typing import NamedTuple

_MOST_SIFTINGS = 8


class Between(NamedTuple):
    """What it costs if `middle` lies between the other two. A negative cost asks for it."""

    one: int
    middle: int
    other: int
    cost: int


class Stacking:
    """Sifting: each line in turn tries every place in the order, and stays at the cheapest."""

    def __init__(self, lines: Sequence[int], costs: Sequence[Between]) -> None:
        self._lines = lines
        self._costs = costs
        self._least = sum(min(each.cost, 0) for each in costs)
        # When two neighbours change places, only the costs that name both can change.
        self._by_pair: dict[tuple[int, int], list[Between]] = defaultdict(list)
        for each in costs:
            for end in (each.one, each.other):
                self._by_pair[each.middle, end].append(each)
                self._by_pair[end, each.middle].append(each)

    def attempts(self, count: int) -> Iterator[tuple[int, list[int]]]:
        """Good orders, each with its cost above the ideal; the same ones on every run."""
        for seed in range(count):
            random = Random(seed)
            order: list[int] = []
            for line in self._lines:
                self._insert(order, line, random)
            costs = [self._excess(order)]
            while costs[-1] and len(costs) < _MOST_SIFTINGS and costs[-3:] != [costs[-1]] * 3:
                for line in self._lines:
                    order.remove(line)
                    self._insert(order, line, random)
                costs.append(self._excess(order))
            yield costs[-1], order

    def _excess(self, order: list[int]) -> int:
        place = {line: index for index, line in enumerate(order)}
        return sum(each.cost for each in self._costs if _holds(each, place)) - self._least

    def _insert(self, order: list[int], line: int, random: Random) -> None:
        place = {each: index + 1 for index, each in enumerate(order)} | {line: 0}
        costs = [0]
        for index, passed in enumerate(order):
            change = 0
            for each in self._by_pair.get((line, passed), ()):
                if each.one in place and each.other in place:
                    change += -each.cost if _holds(each, place) else each.cost
            place[passed], place[line] = index, index + 1
            costs.append(costs[-1] + change)
        least = min(costs)
        cheapest = [index for index, cost in enumerate(costs) if cost == least]
        order.insert(cheapest[int(random.random() * len(cheapest))], line)


def _holds(between: Between, place: dict[int, int]) -> bool:
    middle = place[between.middle]
    return (place[between.one] < middle) != (place[between.other] < middle)
