"""Whether trains can all finish their duties.

A state says where each train will stand once it has used the routes that it has. It is safe if the
trains, moving one at a time, can all reach their ends from it. The dispatcher orders a route only
if the state is safe afterwards, so some train can always move, however late any of them is.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from hmi_bridge.dispatch.duties import Duty
from hmi_bridge.dispatch.network import Network, Place, Step, line_of

# A search that gets this long counts as a deadlock. The states on a way out that was found are
# remembered, so giving up can delay a train but never strand one.
_MOST_STATES_SEARCHED = 3_000
_MOST_STATES_KEPT = 100_000


class Standing(NamedTuple):
    place: Place
    duty: int  # its index
    stuck: bool = False  # it is taken as an obstacle


State = tuple[Standing, ...]  # by signal; the trains at one signal are in their order on the line


def state_of(trains: Iterable[Standing]) -> State:
    return tuple(sorted(trains, key=lambda train: train.place.signal))


def moved(state: State, duty: int, step: Step) -> State:
    others = [train for train in state if train.duty != duty]
    return state_of(others if step.leg.leaves else [*others, Standing(step.to, duty)])


class Safety:
    def __init__(self, network: Network, duties: Sequence[Duty]) -> None:
        self.network = network
        self.duties = duties
        self._known: dict[State, bool] = {}

    def in_the_way(self, state: State, duty: int, step: Step) -> int | None:
        """The duty that must move before this one can take a step, if there is one."""
        leg, line, following = step.leg, line_of(step.leg), 0
        behind = False
        for train in state:
            signal = train.place.signal
            if train.duty == duty:
                behind = True
            elif (held := self.network.holds(signal)) in leg.needs:
                return train.duty
            elif held == line:
                following += 1
                if signal != leg.end or following >= leg.room:
                    return train.duty
            elif signal == leg.signal and not behind:
                return train.duty
        return None

    def allows(self, state: State, duty: int, step: Step) -> bool:
        return self.in_the_way(state, duty, step) is None and self.safe(moved(state, duty, step))

    def safe(self, state: State) -> bool:
        if state not in self._known:
            if len(self._known) > _MOST_STATES_KEPT:
                self._known = {each: True for each, safe in self._known.items() if safe}
            self._search(state)
        return self._known[state]

    def rescued(self, state: State) -> State:
        """The state itself if it is safe. Otherwise an operator or a fault has left some trains
        with no way on: with those taken as obstacles, the others can still be dispatched."""
        while not self.safe(state):
            left = {train.duty for train in self._unfinished(self._search(state))}
            if self._known[state]:
                break  # it had given up, and has since learnt of a way out
            lost = {t.duty for t in self._unfinished(state) if not self._steps(t)} or left
            state = tuple(
                train._replace(stuck=train.stuck or train.duty in lost) for train in state
            )
        return state

    def _steps(self, train: Standing) -> list[Step]:
        return self.network.steps(self.duties[train.duty], train.place)

    def _unfinished(self, state: State) -> list[Standing]:
        return [t for t in state if t.place.call < len(self.duties[t.duty].calls) and not t.stuck]

    def _successors(self, state: State) -> Iterator[State]:
        """In the order of the timetable, which is the likeliest to be a way out."""

        def due_s(train: Standing) -> int:
            return self.duties[train.duty].calls[train.place.call].arrival_s

        for train in sorted(self._unfinished(state), key=due_s):
            for step in self._steps(train):
                if self.in_the_way(state, train.duty, step) is None:
                    yield moved(state, train.duty, step)

    def _search(self, start: State) -> State:
        """Note whether it is safe, and return the state met that has fewest trains unfinished."""
        path, seen = [(start, self._successors(start))], {start}
        best, fewest = start, len(self._unfinished(start))
        while path and len(seen) < _MOST_STATES_SEARCHED:
            state, successors = path[-1]
            if (left := len(self._unfinished(state))) < fewest:
                best, fewest = state, left
            if not left or self._known.get(state):
                self._known |= {each: True for each, _ in path}
                return state
            after = next((each for each in successors if each not in seen), None)
            if after is None:
                path.pop()
            else:
                seen.add(after)
                path.append((after, self._successors(after)))
        self._known[start] = False
        return best
