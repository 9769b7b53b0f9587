"""Things that belong together because they are linked, directly or through others."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from typing import TypeVar

_T = TypeVar("_T", bound=Hashable)


def groups_of(things: Iterable[_T], links: Iterable[Iterable[_T]]) -> list[list[_T]]:
    """Both the groups and their members keep the order of `things`."""
    things = list(things)
    neighbours: dict[_T, list[_T]] = defaultdict(list)
    for first, *others in filter(None, map(list, links)):
        neighbours[first] += others
        for other in others:
            neighbours[other].append(first)
    leaders: dict[_T, _T] = {}
    groups: dict[_T, list[_T]] = defaultdict(list)
    for thing in things:
        waiting = [thing]
        while waiting:
            if (member := waiting.pop()) not in leaders:
                leaders[member] = thing
                waiting += neighbours[member]
        groups[leaders[thing]].append(thing)
    return list(groups.values())
