"""What an operator does when traffic has come to a stand.

A device that goes stale under a train leaves its route locked, or its line out of order. Only
special commands undo that, and each needs its confirmation with no other command in between.
"""

from collections.abc import Callable, Iterable, Iterator

from softplc.simulator.world import World


def rescue(
    world: World, routes: Iterable[str], would_accept: Callable[[str], bool]
) -> Iterator[list[str]]:
    """The commands for each turn, to free what is left of these routes and of their lines."""
    ends = sorted({(words[1], words[3]) for words in map(str.split, routes)})
    lines = [name.split(".", 1) for name in world.network.lines]
    for code, places in (("DEI", ends), ("NB", lines), ("AB", lines)):
        for station, element in places:
            if not would_accept(text := f"{code} {station} {element}"):
                continue
            yield [text]
            if code != "AB":
                times = world.network.stations[station].times
                due_ms = world.now_ms + (times.confirm_after_ms + times.confirm_within_ms) // 2
                while world.now_ms < due_ms:
                    yield []
                yield [f"ME {station}"]
