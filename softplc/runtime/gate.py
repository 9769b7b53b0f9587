"""The output gate: a restrictive change passes at once, a permissive one when it is stored.

A crash leaves on disk the last stored state, or any later one that was on its way there. So an
element that one of those later states restricts stays restricted until that state is behind us,
even if the latest state has opened it again.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from softplc.interlocking import Interlocking, State


@dataclass(frozen=True)
class _Restriction:
    outputs: Mapping[str, bool]  # of one element
    last_scan: int


class Gate:
    def __init__(self, logic: Interlocking, stored: State) -> None:
        self._logic = logic
        self._stored = self._latest = stored
        self._stored_outputs = self._latest_outputs = logic.outputs(stored)
        self._stored_scan = self._latest_scan = 0
        self._restrictions: dict[str, _Restriction] = {}
        self._tags_of: dict[str, list[str]] = defaultdict(list)
        for tag in self._stored_outputs:
            self._tags_of[_element(tag)].append(tag)
        self.outputs: Mapping[str, bool] = self._stored_outputs

    def scanned(self, scan: int, state: State, outputs: dict[str, bool]) -> None:
        """A scan has given a new state, which asks for these outputs."""
        self._latest_scan, self._latest, self._latest_outputs = scan, state, outputs
        self._decide()

    def stored(self, scan: int, state: State) -> None:
        self._stored_scan, self._stored = scan, state
        caught_up = scan == self._latest_scan
        self._stored_outputs = self._latest_outputs if caught_up else self._logic.outputs(state)
        self._restrictions = {
            element: restriction
            for element, restriction in self._restrictions.items()
            if restriction.last_scan > scan
        }
        self._decide()

    def _decide(self) -> None:
        passed = self._stored_outputs
        if self._latest_outputs != passed:
            allowed = self._logic.held_back(self._stored, self._latest)
            for element in {_element(tag) for tag, on in allowed.items() if on != passed[tag]}:
                self._restrict(element, {tag: allowed[tag] for tag in self._tags_of[element]})
        if self._restrictions:
            passed = dict(passed)
            for restriction in self._restrictions.values():
                passed.update(restriction.outputs)
        self.outputs = passed

    def _restrict(self, element: str, outputs: dict[str, bool]) -> None:
        earlier = self._restrictions.get(element)
        if earlier and earlier.outputs != outputs:
            outputs = {tag: self._logic.tags[tag].idle for tag in outputs}
        self._restrictions[element] = _Restriction(outputs, self._latest_scan)


def _element(tag: str) -> str:
    return tag.rpartition(".")[0]
