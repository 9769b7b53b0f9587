"""The election and the store, on a real etcd."""

import asyncio
import shutil
import time
from contextlib import AsyncExitStack, closing
from itertools import count

import pytest

from softplc.files.errors import UserError
from softplc.runtime.etcd import Etcd, EtcdError
from softplc.runtime.faults import Fault, Faults
from softplc.runtime.keeper import Keeper
from softplc.runtime.pair import Pair
from softplc.runtime.retained import StateFolder
from tests.support.opcua import eventually
from tests.support.processes import free_address
from tests.support.signal_room import Tap, etcd

pytestmark = pytest.mark.skipif(not shutil.which("etcd"), reason="needs etcd (etcd-server)")
_numbers = count()


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with etcd(tmp_path_factory.mktemp("etcd")) as running:
        yield running


@pytest.fixture
async def member(server):
    """Makes instances of one pair, which no other test shares."""
    station = f"S{next(_numbers)}"
    async with AsyncExitStack() as stack:

        def make(*more_stations, urls=(server.url,), faults=None):
            pair = Pair(Etcd(urls), [station, *more_stations], faults or Faults(print))
            stack.push_async_callback(pair.close)
            return pair

        yield make


def holding(pair):
    return asyncio.create_task(pair.hold(lambda _: None, lambda: True))


async def test_a_takeover_from_a_live_instance_is_hot_and_the_old_one_stores_no_more(member):
    first, second = member(), member()
    assert await first.win() is False
    held, winning = holding(first), asyncio.create_task(second.win())
    await first.store(b"first")
    await eventually(lambda: second.hot)
    assert not winning.done()

    held.cancel()
    assert await winning is True
    assert time.monotonic() > first.lease.until_s
    with pytest.raises(EtcdError, match="no longer the leader"):
        await first.store(b"late")
    assert await second.load() == b"first"


async def test_a_standby_that_lost_sight_of_etcd_starts_cold(member, server, monkeypatch):
    monkeypatch.setattr("softplc.runtime.pair.LONGEST_BREAK_S", 0.5)
    async with Tap(server.port) as tap:
        first, second = member(), member(urls=[f"http://127.0.0.1:{tap.port}"])
        await first.win()
        held, winning = holding(first), asyncio.create_task(second.win())
        await eventually(lambda: second.hot)
        tap.cut = True
        await eventually(lambda: not second.hot)
        held.cancel()
        tap.cut = False  # the leader's key is still there, but the leader is dead
        assert await winning is False


async def test_a_member_that_falls_silent_costs_no_lease(member, server):
    async with Tap(server.port) as tap:
        pair = member(urls=[f"http://127.0.0.1:{tap.port}", server.url])
        await pair.win()
        tap.cut, first_lease = True, pair.lease
        held = holding(pair)
        await eventually(lambda: held.done() or pair.lease.until_s > first_lease.until_s + 0.5)
        assert not held.done()
        held.cancel()


async def test_a_store_that_timed_out_cannot_land_on_a_newer_one(member, monkeypatch):
    pair, real_put, in_the_network = member(), Etcd.put, []

    async def delayed_put(*arguments, **options):
        in_the_network.append(real_put(*arguments, **options))
        raise EtcdError("no answer in time")

    await pair.win()
    await pair.store(b"first")
    with monkeypatch.context() as patch, pytest.raises(EtcdError):
        patch.setattr(Etcd, "put", delayed_put)
        await pair.store(b"second")
    await pair.store(b"third")
    await in_the_network[0]
    assert await pair.load() == b"third"


async def test_a_station_has_one_leader_however_stations_are_grouped(member):
    first = member()
    await first.win()
    held, winning = holding(first), asyncio.create_task(member("OTHER").win())
    assert not (await asyncio.wait([winning], timeout=0.5))[0]
    await first.resign()
    await winning
    await held


async def test_a_dead_member_of_etcd_is_passed_over(member, server):
    told = []
    faults = Faults(told.append)
    await member(urls=[f"http://{free_address()}", server.url], faults=faults).win()
    assert "etcd cannot be reached" in told[0]
    assert Fault.ETCD not in faults.active


@pytest.mark.parametrize("hot", [True, False])
async def test_the_state_goes_through_etcd(member, bench, logic, hot):
    for text in ("BS RAR M2", "I RAR E1 S1/1", "I RAR S2/3 MAD"):
        bench.do(text)
    bench.wait(4000)
    bench.do("DAI RAR E1")
    bench.wait(15_000)
    first, second = member(), member()
    await first.win()
    await Keeper(logic, None, first, Faults(print)).keep(bench.cabinet("RAR").state)
    await first.resign()
    await second.win()

    beginning = await Keeper(logic, None, second, Faults(print)).begin(hot, None)
    shown = logic.indications(beginning.state)
    assert (shown["RAR.M2.blocked"], shown["RAR.CV1.locked"]) == (True, "train")
    assert shown["RAR.awaiting_reset"] is not hot
    if hot:
        assert (bench.read("RAR.E1.timer_s"), shown["RAR.E1.timer_s"]) == (5, 20)


async def test_what_was_done_alone_since_beats_what_etcd_has(member, bench, logic, tmp_path):
    pair = member()
    await pair.win()
    held = holding(pair)
    await Keeper(logic, None, pair, Faults(print)).keep(bench.cabinet("RAR").state)
    bench.do("BS RAR M2")
    with closing(StateFolder(tmp_path)) as folder:
        await Keeper(logic, folder, None, Faults(print)).keep(bench.cabinet("RAR").state)
        beginning = await Keeper(logic, folder, pair, Faults(print)).begin(False, None)
    assert logic.read(beginning.state, "RAR.M2.blocked")
    held.cancel()


async def test_a_damaged_state_in_etcd_is_a_refusal(member, logic):
    pair = member()
    await pair.win()
    await pair.store(b"rubbish")
    with pytest.raises(UserError, match="the state in etcd is damaged"):
        await Keeper(logic, None, pair, Faults(print)).begin(True, None)
