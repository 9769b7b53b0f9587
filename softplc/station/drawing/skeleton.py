"""Places the vertices of a schematic whose bars run from left to right, level or slanted.

Level bars join into lines. A rough pass finds which lines lie beside which; they are then stacked
so that few slanted bars cross a line, given rows, and last spaced out along their rows.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import combinations, pairwise
from math import inf
from typing import NamedTuple

from softplc.station.drawing.geometry import XY
from softplc.station.drawing.spacing import Spacing
from softplc.station.drawing.stacking import Between, Stacking

ROW = 80
_RUN_PER_RISE = 0.75
_CLEARANCE = 36  # on each side of whatever shares a row
CROSSING_COST = 100
_HEMMED_IN_COST = 30  # of a line's end that cannot reach the edge of the drawing
_DOUBLING_BACK_COST = 1  # of a branch's own branch that turns back towards the trunk
_EFFORT = 2_000  # attempts at stacking, times lines


class Bar(NamedTuple):
    left: int
    right: int
    width: int  # at the least
    slanted: bool = False


@dataclass
class Skeleton:
    """One connected drawing."""

    bars: list[Bar] = field(default_factory=list)
    open_ends: set[int] = field(default_factory=set)  # nothing should lie beyond them
    edge_ends: set[int] = field(default_factory=set)  # those of them to draw out to the edge
    margins: dict[int, int] = field(default_factory=dict)  # room for a symbol beyond an end
    straddles: list[Between] = field(default_factory=list)  # of vertices, as at a diamond


def groups(pairs: Iterable[tuple[int, int]]) -> dict[int, int]:
    """For each item of the pairs, the least item that they connect it to."""
    members: dict[int, list[int]] = {}
    for a, b in pairs:
        smaller, larger = sorted((members.setdefault(a, [a]), members.setdefault(b, [b])), key=len)
        if smaller is not larger:
            larger.extend(smaller)
            members.update(dict.fromkeys(smaller, larger))
    return {item: min(group) for item, group in members.items()}


def arrange(skeleton: Skeleton) -> dict[int, XY]:
    return _Arrangement(skeleton).places()


class _Occupant(NamedTuple):
    """A vertex on its row, or a slanted bar that passes through: from `first` to `last`."""

    rough: float
    first: int
    past_first: float
    last: int
    past_last: float


class _Arrangement:
    def __init__(self, skeleton: Skeleton) -> None:
        self.skeleton = skeleton
        self.bars = skeleton.bars
        self.slants = [bar for bar in self.bars if bar.slanted]
        self.degree = Counter(vertex for bar in self.bars for vertex in (bar.left, bar.right))
        self.line_of = {vertex: vertex for vertex in self.degree} | groups(
            (bar.left, bar.right) for bar in self.bars if not bar.slanted
        )
        self.rough = self._rough()
        self.lines: dict[int, list[int]] = defaultdict(list)
        for vertex in sorted(self.degree, key=self.rough.__getitem__):
            self.lines[self.line_of[vertex]].append(vertex)
        self.trunks = self._trunks()

    def places(self) -> dict[int, XY]:
        stacking = Stacking(list(self.trunks), self._costs())
        attempts = list(stacking.attempts(max(2, min(24, _EFFORT // len(self.lines)))))
        least = min(cost for cost, _ in attempts)
        good = [self._rows(order) for cost, order in attempts if cost == least]
        y = self._heights(min(good, key=self._sprawl))
        x = self._columns(y)
        return {vertex: XY(x[vertex], y[line]) for vertex, line in self.line_of.items()}

    def _rough(self) -> dict[int, float]:
        """Slants are all but upright here and sidings tiny, so that neither is in the way."""
        sidings = self._sidings()
        spacing = Spacing()
        widths = {
            bar: 1 if bar.slanted else (1_000 if bar in sidings else 1_000_000) + 3 * index
            for index, bar in enumerate(self.bars)
        }
        for bar, width in widths.items():
            spacing.keep_apart(bar.left, bar.right, width)
        for bar in sorted(widths, key=widths.__getitem__):
            spacing.draw_together(bar.left, bar.right)
        return spacing.at

    def _sidings(self) -> set[Bar]:
        """The bars that lead to nothing but buffer stops."""
        degree = self.degree + Counter(self.skeleton.open_ends)
        found: set[Bar] = set()
        while tips := [
            bar for bar in self.bars if bar not in found and 1 in (degree[bar[0]], degree[bar[1]])
        ]:
            found.update(tips)
            degree.subtract(vertex for bar in tips for vertex in (bar.left, bar.right))
        return found

    def _span(self, line: int) -> tuple[float, float]:
        return self.rough[self.lines[line][0]], self.rough[self.lines[line][-1]]

    def _reach(self, line: int) -> tuple[float, float]:
        """A line's span, with its open ends drawn out to the edge."""
        (start, end), vertices = self._span(line), self.lines[line]
        return (
            -inf if vertices[0] in self.skeleton.open_ends else start,
            inf if vertices[-1] in self.skeleton.open_ends else end,
        )

    def _trunks(self) -> dict[int, int]:
        """For every line, an earlier one that it branches from. The main line is its own."""
        branches = defaultdict(list)
        for bar in self.slants:
            branches[self.line_of[bar.left]].append(self.line_of[bar.right])
            branches[self.line_of[bar.right]].append(self.line_of[bar.left])
        lengths = {line: self._span(line)[1] - self._span(line)[0] for line in self.lines}
        main = max(lengths, key=lengths.__getitem__)
        trunks, waiting = {}, {main: main}
        while waiting:
            line = max(waiting, key=lengths.__getitem__)
            trunks[line] = waiting.pop(line)
            waiting |= {b: line for b in branches[line] if b not in trunks and b not in waiting}
        return trunks

    def _costs(self) -> list[Between]:
        costs = [
            Between(self.line_of[one], self.line_of[middle], self.line_of[other], cost)
            for one, middle, other, cost in self.skeleton.straddles
        ]
        for line, trunk in self.trunks.items():
            costs.append(Between(self.trunks[trunk], line, trunk, _DOUBLING_BACK_COST))
            span, reach = self._span(line), self._reach(line)
            for bar in self.slants:
                slant = self.rough[bar.left], self.rough[bar.right]
                if _overlap(slant, reach):
                    cost = CROSSING_COST if _overlap(slant, span) else _HEMMED_IN_COST
                    costs.append(
                        Between(self.line_of[bar.left], line, self.line_of[bar.right], cost)
                    )
        return [each for each in costs if len({each.one, each.middle, each.other}) == 3]

    def _rows(self, order: list[int]) -> dict[int, int]:
        # A slant is 1 wide, so this much more makes the lines at its two ends overlap.
        reach = {line: (self._reach(line)[0], self._reach(line)[1] + 1) for line in order}
        place = {line: index for index, line in enumerate(order)}
        joined = [
            sorted((self.line_of[bar.left], self.line_of[bar.right]), key=place.__getitem__)
            for bar in self.slants
        ]
        spacing = Spacing()
        for upper, lower in combinations(order, 2):
            if _overlap(reach[upper], reach[lower]):
                spacing.keep_apart(upper, lower, 1)
        for upper, lower in joined:
            spacing.keep_apart(upper, lower, 1)
        for upper, lower in sorted(joined, key=lambda pair: place[pair[1]] - place[pair[0]]):
            spacing.draw_together(upper, lower)
        return {line: int(spacing.at[line]) for line in order}

    def _sprawl(self, rows: dict[int, int]) -> int:
        rises = (
            rows[self.line_of[bar.left]] - rows[self.line_of[bar.right]] for bar in self.slants
        )
        return sum(map(abs, rises)) + 2 * len(set(rows.values()))

    def _heights(self, rows: dict[int, int]) -> dict[int, float]:
        """The main line goes low. A row that holds only the middles of scissors takes no room."""
        main = rows[next(iter(self.trunks))]
        used = sorted(
            set(rows.values()), reverse=2 * main < min(rows.values()) + max(rows.values())
        )
        full = {row for line, row in rows.items() if len(self.lines[line]) > 1}
        y = {used[0]: 0.0}
        for above, row in pairwise(used):
            y[row] = y[above] + (ROW if {above, row} <= full else ROW / 2)
        return {line: y[row] for line, row in rows.items()}

    def _columns(self, y: dict[int, float]) -> dict[int, float]:
        spacing = Spacing()
        for bar in sorted(self.bars, key=lambda bar: self.rough[bar.left]):
            rise = abs(y[self.line_of[bar.left]] - y[self.line_of[bar.right]])
            spacing.keep_apart(bar.left, bar.right, max(bar.width, rise * _RUN_PER_RISE))
        level_bars = {(bar.left, bar.right) for bar in self.bars if not bar.slanted}
        rows = [self._occupants(y, level) for level in sorted(set(y.values()))]
        for before, after in (pair for row in rows for pair in pairwise(row)):
            if (before.last, after.first) not in level_bars:
                spacing.keep_apart(before.last, after.first, before.past_last - after.past_first)
        for bar in sorted(self.bars, key=self._stiffness):
            spacing.draw_together(bar.left, bar.right)
        return self._evened(dict(spacing.at), rows)

    def _evened(self, x: dict[int, float], rows: list[list[_Occupant]]) -> dict[int, float]:
        """Ends go out to the edge if nothing is in the way, and scissors get even blades."""
        left, right = min(x.values()), max(x.values())
        for row in rows:
            if row[0].first in self.skeleton.edge_ends:
                x[row[0].first] = left
            if row[-1].last in self.skeleton.edge_ends:
                x[row[-1].last] = right
        for middle in (line for line, vertices in self.lines.items() if len(vertices) == 1):
            before = max(x[bar.left] for bar in self.slants if bar.right == middle)
            after = min(x[bar.right] for bar in self.slants if bar.left == middle)
            x[middle] = (before + after) / 2
        return x

    def _stiffness(self, bar: Bar) -> tuple[bool, bool, int]:
        """Slants keep their slope and stubs their length; long tracks take up the slack."""
        return not bar.slanted, 1 not in (self.degree[bar.left], self.degree[bar.right]), bar.width

    def _occupants(self, y: dict[int, float], level: float) -> list[_Occupant]:
        found = []
        for vertex, line in self.line_of.items():
            if y[line] == level:
                margin = self.skeleton.margins.get(vertex, _CLEARANCE)
                found.append(_Occupant(self.rough[vertex], vertex, -margin, vertex, margin))
        for left, right, _, _ in self.slants:
            to_left, to_right = y[self.line_of[left]] - level, y[self.line_of[right]] - level
            if to_left * to_right < 0:
                past_left = abs(to_left) * _RUN_PER_RISE - _CLEARANCE
                past_right = _CLEARANCE - abs(to_right) * _RUN_PER_RISE
                found.append(_Occupant(self.rough[left] + 0.5, left, past_left, right, past_right))
        return sorted(found)


def _overlap(one: tuple[float, float], other: tuple[float, float]) -> bool:
    return one[0] <= other[1] and other[0] <= one[1]
