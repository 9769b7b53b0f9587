"""The paper that a drawing is on: it knows what room is taken, and finds room for more."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from math import dist
from typing import TypeVar

from softplc.station.drawing.geometry import Box, Plan, Segment, extent, part, segments

_CELL = 100
_MOST_CELLS = 200  # along one segment, however long
_OFF_TRACK = 7  # from the middle of a track to anything beside it
_OFF_OTHERS = 2

Boxes = TypeVar("Boxes", bound=Sequence[Box])


class Sheet:
    def __init__(self, plan: Plan) -> None:
        self.bounds = extent(plan)
        self.clashes = 0
        self._cell = max(_CELL, dist(self.bounds[:2], self.bounds[2:]) / _MOST_CELLS)
        self._tracks: dict[tuple[int, int], set[Segment]] = defaultdict(set)
        self._boxes: dict[tuple[int, int], set[Box]] = defaultdict(set)
        for segment in segments(plan):
            for step in range(int(dist(*segment) / self._cell) + 1):
                stretch = part(segment, step * self._cell, (step + 1) * self._cell)
                for cell in self._cells(Box.around(stretch)):
                    self._tracks[cell].add(segment)

    def take(self, box: Box) -> None:
        self.bounds = Box.around(self.bounds.corners + box.corners)
        for cell in self._cells(box):
            self._boxes[cell].add(box)

    def choose(self, candidates: Iterable[Boxes]) -> Boxes:
        """Takes the first candidate whose boxes are all free, or else the least crowded one."""
        tried = []
        for boxes in candidates:
            tried.append((sum(map(self._crowding, boxes)), boxes))
            if not tried[-1][0]:
                break
        crowding, chosen = min(tried, key=lambda each: each[0])
        self.clashes += bool(crowding)
        for box in chosen:
            self.take(box)
        return chosen

    def _crowding(self, box: Box) -> int:
        wide, narrow = box.grown(_OFF_TRACK), box.grown(_OFF_OTHERS)
        cells = list(self._cells(wide))
        tracks = {segment for cell in cells for segment in self._tracks.get(cell, ())}
        boxes = {other for cell in cells for other in self._boxes.get(cell, ())}
        return sum(map(wide.is_cut_by, tracks)) + sum(map(narrow.overlaps, boxes))

    def _cells(self, box: Box) -> Iterator[tuple[int, int]]:
        left, top, right, bottom = (int(side // self._cell) for side in box)
        return product(range(left, right + 1), range(top, bottom + 1))
