"""Decides which state an interlocking begins from, and stores those that follow.

Alone, it keeps the retained state in its folder. In a pair, it keeps the whole state in etcd, and
the folder has a copy of the retained part.
"""

import asyncio
import json
import sqlite3
import time
import zlib
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from softplc.files.errors import UserError
from softplc.interlocking import Interlocking, State
from softplc.runtime.faults import Fault, Faults
from softplc.runtime.log import log
from softplc.runtime.retained import Retained, StateFolder

if TYPE_CHECKING:
    from softplc.runtime.pair import Pair

FORMAT = 1


@dataclass(frozen=True)
class Beginning:
    state: State
    story: str
    misfits: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Shared:
    """What a pair keeps in etcd."""

    fingerprint: str
    snapshot: dict[str, Any]
    retained: dict[str, Any]
    utc_s: float

    def packed(self) -> bytes:
        return zlib.compress(json.dumps({"format": FORMAT, **vars(self)}).encode(), 1)

    @staticmethod
    def unpacked(data: bytes) -> "_Shared":
        try:
            fields = json.loads(zlib.decompress(data))
            if (version := fields.pop("format")) > FORMAT:
                raise UserError(
                    f"the state in etcd has format {version}, and this softplc reads {FORMAT}; "
                    "use the newer softplc that wrote it"
                )
            return _Shared(**fields)
        except (zlib.error, ValueError, TypeError, KeyError, AttributeError) as error:
            raise UserError(
                f"the state in etcd is damaged ({error}); delete its key, and start the instance "
                "that was last active first, so that its state folder is used"
            ) from None


class Keeper:
    def __init__(
        self, logic: Interlocking, folder: StateFolder | None, pair: "Pair | None", faults: Faults
    ) -> None:
        self._logic = logic
        self._folder = folder
        self._pair = pair
        self._faults = faults
        self._thread = ThreadPoolExecutor(1, "retained")
        self._local = folder.load() if folder else None
        self._local_is_on_disk = False  # not until we have written it: the folder may be read-only
        self._shared_digest = ""
        self._copying: asyncio.Task[None] | None = None

    async def begin(self, hot: bool, first: State | None) -> Beginning:
        """Raises OSError if a store fails, and UserError if what it holds cannot be used."""
        self._shared_digest = ""
        data = await self._pair.load() if self._pair else None
        shared = _Shared.unpacked(data) if data is not None else None
        if shared and hot and shared.fingerprint == self._logic.fingerprint:
            state = self._logic.resume(shared.snapshot, timers_in_full=True)
            beginning = Beginning(state, "took over from the active instance")
        elif retained := self._newest(shared):
            beginning = await self._restart(retained)
        else:
            beginning = Beginning(first or self._logic.start(), "started for the first time")
        await self.keep(beginning.state)
        if self._copying:  # a journal with no retained state beside it would count as damage
            await asyncio.wait([self._copying], timeout=0.3)
        return beginning

    async def keep(self, state: State) -> None:
        """Returns when a crash could no longer lose what matters of it. Raises OSError."""
        if not self._pair:
            await self._keep_locally(state)
            return
        if (digest := self._logic.digest(state)) != self._shared_digest:
            self._shared_digest = ""  # a store that fails may have taken effect
            snapshot, retained = self._logic.snapshot(state), self._logic.retained(state)
            shared = _Shared(self._logic.fingerprint, snapshot, retained, time.time())
            await self._pair.store(shared.packed())
            self._shared_digest = digest
        if not self._copying or self._copying.done():
            self._copying = asyncio.create_task(self._copy(state))

    async def watch_misfits(self) -> None:
        """They stay an alarm, through any restart, until an engineer has moved their file away."""
        while self._folder:
            files = ", ".join(map(str, self._folder.kept_misfits()))
            sentence = f"retained state no longer fits; see to {files}, then move it away"
            self._faults.set(Fault.MISFITS, sentence if files else "")
            await asyncio.sleep(0.5)

    def _newest(self, shared: _Shared | None) -> Retained | None:
        local = self._local
        if shared and not (local and not local.paired and local.utc_s > shared.utc_s):
            return Retained(shared.retained, shared.utc_s, paired=True)
        if local and local.paired:
            log.warning("this state was one of a pair's: whatever the other did later is not in it")
        return local

    async def _restart(self, retained: Retained) -> Beginning:
        state, misfits = self._logic.restart(retained.state)
        reports = tuple(f"no longer fits the station: {misfit}" for misfit in misfits)
        for report in reports:
            log.warning("%s", report)
        if misfits and self._folder:
            self._folder.keep_misfits(misfits, retained)
        elif misfits and self._pair:
            name = f"misfits/{int(retained.utc_s)}"
            kept = {"format": FORMAT, "misfits": misfits, **asdict(retained)}
            await self._pair.put(name, json.dumps(kept).encode())
            self._faults.set(Fault.MISFITS, f"retained state no longer fits; etcd has it as {name}")
        return Beginning(state, "started from the retained state", reports)

    async def _keep_locally(self, state: State) -> None:
        if not self._folder:
            return
        retained = Retained(self._logic.retained(state), time.time(), self._pair is not None)
        if self._local_is_on_disk and self._local and self._local.state == retained.state:
            return
        self._local, self._local_is_on_disk = retained, False
        try:
            await asyncio.wrap_future(self._thread.submit(self._folder.save, retained))
        except (OSError, sqlite3.Error) as error:
            raise OSError(f"{self._folder.path}: {error}") from None
        self._local_is_on_disk = True

    async def _copy(self, state: State) -> None:
        try:
            await self._keep_locally(state)
            self._faults.set(Fault.LOCAL_COPY, "")
        except OSError as error:
            self._faults.set(Fault.LOCAL_COPY, f"the state's local copy cannot be kept: {error}")
