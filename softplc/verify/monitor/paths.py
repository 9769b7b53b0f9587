"""Where a signal or a train leads, found by following the rails."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

from softplc.simulator.lamps import permits
from softplc.simulator.track import Lie, Network, Rail
from softplc.simulator.trains import Authority, Train
from softplc.station.aspects import Aspect
from softplc.station.layout import Position, SignalKind

_WITHIN_STATION = (Aspect.SHUNT, Aspect.CALL_ON)


@dataclass(frozen=True)
class Path:
    """What an aspect invites a train onto."""

    signal: str
    aspect: Aspect
    rails: tuple[Rail, ...]
    obstacle: str = ""  # what cuts it short
    next_signal: str | None = None

    @cached_property
    def sections(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(rail.section for rail in self.rails if rail.section))

    @cached_property
    def signals(self) -> frozenset[str]:
        return frozenset(rail.signal for rail in self.rails if rail.signal)

    def __str__(self) -> str:
        return f"{self.signal} shows {self.aspect}"


def detected(seen: Mapping[str, int]) -> Lie:
    """How the points lie by their detection alone."""

    def lie(point: str) -> Position | None:
        normal, reverse = (seen.get(f"{point}.detected_{each}") for each in Position)
        if bool(normal) == bool(reverse):
            return None
        return Position.NORMAL if normal else Position.REVERSE

    return lie


def trace(network: Network, aspects: Mapping[str, Aspect], signal: str, lie: Lie) -> Path:
    """From a signal to the next that could stop its train, a buffer stop or the outside."""
    aspect, choices = aspects[signal], network.beyond[signal]
    rails: list[Rail] = []
    while choices:
        if rails and _ends_before(network, aspects, aspect, rails[0], choices[0]):
            return Path(signal, aspect, tuple(rails), next_signal=choices[0].signal)
        rail = next((each for each in choices if _lies_for(network, each, lie)), None)
        if rail is None:
            return Path(signal, aspect, tuple(rails), f"{choices[0].piece} is not detected for it")
        if rails and not network.has_rails(rails[-1], rail):
            return Path(signal, aspect, tuple(rails), f"{rail.piece} has no rails that way")
        if rail in rails:
            break
        rails.append(rail)
        choices = rail.onward
    return Path(signal, aspect, tuple(rails))


def ahead_of(train: Train, lie: Lie) -> Iterator[Rail]:
    """The rails that a signal has given a train and it has not yet reached."""
    if train.signalled and train.authority is not Authority.NONE and not train.wrecked:
        for rail in train.rails[-1].to_signal(lie):
            if train.authority is Authority.SHUNT and _beyond_station(train.rails[-1], rail):
                return
            yield rail


def _ends_before(
    network: Network, aspects: Mapping[str, Aspect], aspect: Aspect, first: Rail, rail: Rail
) -> bool:
    if aspect in _WITHIN_STATION and not first.line and _beyond_station(first, rail):
        return True
    if rail.signal is None:
        return rail.marker and aspect is Aspect.ERTMS
    shunt_signal = network.signals[rail.signal].kind is SignalKind.SHUNT
    return aspect is Aspect.SHUNT or not (shunt_signal and permits(aspects[rail.signal]))


def _beyond_station(within: Rail, rail: Rail) -> bool:
    return rail.line is not None or rail.station != within.station


def _lies_for(network: Network, rail: Rail, lie: Lie) -> bool:
    if rail.position is None or lie(rail.piece) is rail.position:
        return True
    point = network.points[rail.piece]
    return bool(point.spring and rail.way and rail.way.end == point.toe)
