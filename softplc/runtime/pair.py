"""A standby pair. etcd elects the active instance and holds its state; we add no consensus.

    /softplc/claims/RAR        one for each station, under the active instance's lease
    /softplc/RAR+EST/leader    likewise; every store is conditional on this very key
    /softplc/RAR+EST/state     see keeper.py
    /softplc/RAR+EST/call      a standby writes it, and the active instance then writes `response`

A takeover is hot only if this leader responded, and was watched without a break until it went.
A leader key alone proves nothing: etcd revives the leases of the dead when it restarts.
"""

import asyncio
import os
import socket
import time
from collections.abc import Callable, Iterable
from contextlib import suppress

from softplc.runtime.cycle import Lease
from softplc.runtime.etcd import Etcd, EtcdError, Key
from softplc.runtime.faults import Fault, Faults

TTL_S = 2  # the least that etcd grants
RENEW_S = 0.25
# Counted back from the earliest moment at which etcd could end the lease.
SAFE_IMAGE_BEFORE_S = 0.6
SILENT_BEFORE_S = 0.3
WATCH_S = 0.05
LONGEST_BREAK_S = 3.0
_FROZEN = "this process was held up"
_ABSENT = Key(revision=0, lease=0)


class Pair:
    def __init__(self, etcd: Etcd, stations: Iterable[str], faults: Faults) -> None:
        ids = sorted(station.upper() for station in stations)
        self._etcd = etcd
        self._faults = faults
        self._prefix = f"/softplc/{'+'.join(ids)}/"
        self._leader = self._prefix + "leader"
        self._claims = [self._leader, *(f"/softplc/claims/{station}" for station in ids)]
        self._lease_id = self._ttl_s = self._revision = 0
        self.lease = Lease(0, 0)
        self._hot_until_s = 0.0
        self._state_revision: int | None = None
        self.trouble = _FROZEN  # why the lease was not renewed, should it end

    @property
    def hot(self) -> bool:
        """This instance is standing by, and a leader was alive a moment ago."""
        return time.monotonic() < self._hot_until_s

    async def win(self) -> bool:
        """Wait until this instance is the leader. True if it takes over from a live one."""
        call, watched_s = 0, time.monotonic()
        while True:
            try:
                asked_s, keys = time.monotonic(), await self._keys()
                leader = keys.get("leader")
                if not leader and await self._claim():
                    hot, self._hot_until_s = self.hot, 0
                    self._faults.set(Fault.ETCD, "")
                    return hot
                if time.monotonic() - watched_s > LONGEST_BREAK_S:
                    call = 0
                watched_s = asked_s
                if leader and call < leader.revision:
                    call = await self._etcd.put({self._prefix + "call": b""}, provided={}) or 0
                elif leader and call < keys.get("response", _ABSENT).revision:
                    self._hot_until_s = asked_s + LONGEST_BREAK_S
                self._faults.set(Fault.ETCD, "")
            except EtcdError as error:
                self._faults.set(Fault.ETCD, f"etcd cannot be reached: {error}")
            await asyncio.sleep(WATCH_S)

    async def hold(self, renewed: Callable[[Lease], None], scanning: Callable[[], bool]) -> None:
        """Renew the lease while the scan runs. Returns when it has been lost, or must be.

        Attempts overlap, so that a slow answer still counts and a dead member costs only one.
        """
        attempts: set[asyncio.Task[None]] = set()
        try:
            while time.monotonic() < self.lease.safe_from_s:
                if attempts := {attempt for attempt in attempts if not attempt.done()}:
                    self.trouble = "etcd did not answer in time"
                    self._etcd.prefer_next_member()
                if scanning():
                    attempts.add(asyncio.create_task(self._renew(renewed)))
                else:
                    self.trouble = "the scan had stalled"
                await asyncio.sleep(RENEW_S)
        finally:
            for attempt in attempts:
                attempt.cancel()

    async def resign(self) -> None:
        """Let the other take over at once. Only for an instance that writes nothing any more."""
        lease_id, self._lease_id, self.lease = self._lease_id, 0, Lease(0, 0)
        if lease_id:
            with suppress(EtcdError):  # it then ends by itself
                await self._etcd.revoke(lease_id)

    async def close(self) -> None:
        await self.resign()
        await self._etcd.close()

    async def load(self) -> bytes | None:
        return await self._etcd.get(self._prefix + "state")

    async def store(self, value: bytes) -> None:
        """Each store names the one before it, so that one that timed out cannot land late."""
        before, self._state_revision = self._state_revision, None
        if before is None:
            before = (await self._keys()).get("state", _ABSENT).revision
        self._state_revision = await self.put("state", value, {self._prefix + "state": before})

    async def put(self, name: str, value: bytes, provided: dict[str, int] | None = None) -> int:
        conditions = {self._leader: self._revision} | (provided or {})
        if revision := await self._etcd.put({self._prefix + name: value}, provided=conditions):
            return revision
        raise EtcdError("this instance is no longer the leader, or a late store came between")

    async def _keys(self) -> dict[str, Key]:
        keys = await self._etcd.keys(self._prefix)
        return {name.removeprefix(self._prefix): key for name, key in keys.items()}

    async def _claim(self) -> bool:
        asked_s = time.monotonic()
        self._lease_id, self._ttl_s = await self._etcd.grant(TTL_S)
        name = f"{socket.gethostname()}:{os.getpid()}".encode()
        revision = await self._etcd.put(
            dict.fromkeys(self._claims, name),
            lease=self._lease_id,
            provided=dict.fromkeys(self._claims, 0),
        )
        if revision is None:
            await self.resign()
            await asyncio.sleep(RENEW_S)
            return False
        self._revision, self.lease = revision, self._lease_from(asked_s)
        self._state_revision = None
        return True

    async def _renew(self, renewed: Callable[[Lease], None]) -> None:
        asked_s = time.monotonic()
        try:
            alive = await self._etcd.renew(self._lease_id)
            # A member that is cut off from its quorum may renew a lease, but cannot answer this.
            keys = await self._keys()
            if not alive or keys.get("leader", _ABSENT).revision != self._revision:
                self.lease, self.trouble = Lease(0, 0), "etcd has ended it"
            elif time.monotonic() < self.lease.safe_from_s < self._lease_from(asked_s).safe_from_s:
                self.lease, self.trouble = self._lease_from(asked_s), _FROZEN
            renewed(self.lease)
            if keys.get("call", _ABSENT).revision > keys.get("response", _ABSENT).revision:
                await self.put("response", b"")
        except EtcdError as error:
            self.trouble = str(error)

    def _lease_from(self, asked_s: float) -> Lease:
        # etcd started its count after we asked, so it cannot end the lease before this.
        end_s = asked_s + self._ttl_s
        return Lease(end_s - SAFE_IMAGE_BEFORE_S, end_s - SILENT_BEFORE_S)
