"""Places on one axis, under rules of the form "b is at least so far past a"."""

import heapq
from collections import defaultdict
from math import inf


class Spacing:
    """`at` always obeys every rule so far. To move one item pushes others as little as will do."""

    def __init__(self) -> None:
        self.at: dict[int, float] = defaultdict(float)
        self._gaps: dict[int, dict[int, float]] = defaultdict(dict)

    def keep_apart(self, a: int, b: int, gap: float) -> None:
        """Put b at least `gap` past a, for good. A rule that earlier ones forbid is dropped."""
        wanting = self.at[a] + gap - self.at[b]
        if wanting > 0:
            play = self._play(b, wanting, until=a)
            if a in play:
                return
            self._push(play, wanting)
        self._gaps[a][b] = max(gap, self._gaps[a].get(b, -inf))

    def draw_together(self, a: int, b: int) -> None:
        """Bring a as near to b as the rules let it come, and keep it there. A rule joins them."""
        play = self._play(a, inf, until=b)
        self._push(play, play[b])
        self._gaps[b][a] = self.at[a] - self.at[b]

    def _play(self, moved: int, limit: float, until: int) -> dict[int, float]:
        """How far an item can move before it pushes each other one (Dijkstra over the slack)."""
        play: dict[int, float] = {}
        queue = [(0.0, moved)]
        while queue and until not in play:
            distance, item = heapq.heappop(queue)
            if distance >= limit:
                break
            if item not in play:
                play[item] = distance
                for other, gap in self._gaps[item].items():
                    if other not in play:
                        slack = self.at[other] - self.at[item] - gap
                        heapq.heappush(queue, (distance + slack, other))
        return play

    def _push(self, play: dict[int, float], by: float) -> None:
        for item, distance in play.items():
            self.at[item] += by - distance
