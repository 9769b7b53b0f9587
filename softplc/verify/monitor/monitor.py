"""The monitor's checks, put together."""

from collections.abc import Iterator, Mapping
from copy import copy
from typing import Self

from softplc.interlocking.exchange import Answer, Result
from softplc.simulator.driving import Incident
from softplc.simulator.track import Network
from softplc.simulator.world import World
from softplc.verify.monitor.aspects import AspectWatch
from softplc.verify.monitor.occupation import Occupation
from softplc.verify.monitor.throws import ThrowWatch


class Violation(Exception):  # noqa: N818
    """The interlocking has done something unsafe."""


class Monitor:
    def __init__(self, network: Network) -> None:
        self._occupation = Occupation(network)
        self._aspects = AspectWatch(network)
        self._throws = ThrowWatch(network)
        self._incident: Incident | None = None

    def fork(self) -> Self:
        twin = copy(self)
        twin._occupation = self._occupation.fork()
        twin._aspects = self._aspects.fork()
        twin._throws = self._throws.fork()
        return twin

    def watch_margins(self) -> None:
        """From now on, also hold flanks and overlaps to what the rules would derive."""
        self._aspects.margins = True

    def overhear(self, world: World, answer: Answer) -> None:
        """Two commands put an operator's word in the place of detection."""
        if answer.result is Result.ACCEPTED and answer.code in ("EMA", "LC"):
            element = ".".join(answer.text.split()[1:3])
            if answer.code == "EMA":
                self._throws.allow(element)
            else:
                self.reset(world, element)

    def reset(self, world: World, section: str) -> None:
        """The interlocking has been told that a section is empty."""
        self._occupation.reset(world, section)

    def watch(self, world: World, seen: Mapping[str, int], now_ms: int, at_rest: bool) -> None:
        """Judge the outputs that the world has just been given, or raise Violation.

        `seen` is the inputs of the scan that gave them. `at_rest` says that the logic has settled
        and has heard from its neighbours: only then must one signal agree with the next.
        """
        occupation = self._occupation
        occupation.look(world, seen, now_ms)
        dangers = [
            *self._wrecks(world),
            *self._aspects.dangers(world, seen, occupation, at_rest),
            *self._throws.dangers(world, seen, occupation, self._aspects.paths, now_ms),
        ]
        if at_rest:
            self._throws.end_allowance()
        if dangers:
            raise Violation("; ".join(dict.fromkeys(dangers)))

    def _wrecks(self, world: World) -> Iterator[str]:
        """A wreck is the interlocking's fault unless someone else has earned the blame."""
        incident = world.last_incident
        if incident is None or incident is self._incident:
            return
        self._incident = incident
        obedient = all(
            number not in self._occupation.unseen and world.trains[number].signalled
            for number in incident.trains
        )
        equipment = world.equipment
        meddled = incident.piece in self._throws.deliberate or incident.piece in equipment.meddled
        if obedient and not meddled:
            yield incident.text
