"""The approach zones before each signal (rule R7)."""

from collections import deque
from collections.abc import Collection, Iterable

from softplc.station.derive.paths import PathFinder, is_passable
from softplc.station.layout import Layout, Signal, SignalKind, Way
from softplc.station.table import Approach, Movement


def approaches(
    layout: Layout, finder: PathFinder, movements: Iterable[Movement]
) -> dict[str, Approach]:
    # No driver takes a warning from a marker, or from a shunt signal that opens with their route.
    passed = {step.signal for movement in movements for step in movement.steps[1:] if step.signal}
    passed |= {name for name, each in layout.signals.items() if each.kind is SignalKind.MARKER}
    return {
        name: _approach(layout, finder, signal, passed) for name, signal in layout.signals.items()
    }


def _approach(
    layout: Layout, finder: PathFinder, signal: Signal, passed: Collection[str]
) -> Approach:
    before = layout.across(signal.at, signal.into)
    if before is None:
        return Approach(None, ())
    sections = {layout.pieces[before].section: None}  # the nearest first
    seen: set[Way] = set()
    waiting = deque(layout.ways_from(signal.at, before))
    while waiting:
        way = waiting.popleft()
        if way in seen or not is_passable(layout, way.back):
            continue
        seen.add(way)
        finder.spend(1)
        sections.setdefault(layout.section_of(way))
        previous = layout.signal_at(way.end, way.piece)
        if previous is None or previous.name in passed:
            waiting += layout.onward(way)
    zone_1, *zone_2 = sections
    return Approach(zone_1, tuple(zone_2))
