"""Generated stations, written in each format and imported again, keep their routes."""

from collections import Counter

import pytest

from softplc.station.generate import FEATURES, generate
from tests.support.exchange_formats import Railway, as_railjson, as_railml
from tests.support.sectors import imported

# Neither format is asked to carry these.
_FEATURES = sorted(set(FEATURES) - {"spring", "counters"})


def routes(station, names):
    """Each by its ends and by how it needs the given points."""
    table = station.table
    chains = [(each, [each]) for each in table.movements.values() if each.kind == "I"]
    chains += [(c, [table.movements[p] for p in c.parts]) for c in table.compounds.values()]
    return Counter(
        (
            whole.origin,
            whole.destination,
            frozenset(lie for part in parts for lie in part.points.items() if lie[0] in names),
        )
        for whole, parts in chains
    )


@pytest.mark.parametrize("write", [as_railjson, as_railml])
@pytest.mark.parametrize(
    "seed", [0, 1, 2, *(pytest.param(n, marks=pytest.mark.slow) for n in range(3, 12))]
)
def test_every_train_route_keeps_its_ends_and_its_points(tmp_path, write, seed):
    railway = Railway(generate(seed, _FEATURES))
    (tmp_path / "source").write_text(write(railway), encoding="utf-8")
    station, notes = imported(tmp_path / "source")
    plain = {name for name, (kind, *_) in railway.apparatus.items() if kind == "point_switch"}
    assert routes(railway.station, plain) <= routes(station, plain), notes
    lost = set(railway.derailers) if write is as_railjson else set()
    assert station.layout.points.keys() == railway.layout.points.keys() - lost
    assert len(station.layout.no_way) == len(railway.layout.no_way)
    assert station.layout.signals.keys() == {signal.name for signal in railway.signals}
    assert len(station.layout.sections) == len(railway.layout.sections)
