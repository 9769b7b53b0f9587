"""A running interlocking and its simulated field, as scenario steps work them on real time."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Iterable, Mapping, Sequence
from typing import Any, Protocol

from softplc.blocks.catalogue import Tag
from softplc.files.errors import UserError
from softplc.interlocking.exchange import Result
from softplc.simulator.words import Words
from softplc.verify.bench import Bench
from softplc.verify.campaign.dictionary import Dictionary
from softplc.verify.scenario.conditions import spell
from softplc.verify.scenario.steps import StepFailed

# How long a thing may take, beyond its own time, to cross the devices, the scan and the bridge.
GRACE_S = 4.0
_POLL_S = 0.05
_SCANS_TO_SETTLE = 4
_UNTIL_S = 600.0
_ONLY_ON_A_BENCH = ("stale", "fresh", "restart", "cut", "mend", "health", "bounce")
_SUPPLIES = {"power": "power_ok", "reserve": "power_reserve_ok"}


class Reply(Protocol):
    @property
    def result(self) -> Result: ...
    @property
    def reason(self) -> str: ...


class Client(Protocol):
    """An OPC UA client that is logged in."""

    @property
    def url(self) -> str: ...
    async def read_many(self, names: Iterable[str]) -> Mapping[str, bool | int | float | str]: ...
    async def json(self, name: str) -> Any: ...
    async def command(self, text: str) -> Reply: ...
    async def simulate(self, text: str) -> Reply: ...
    async def objections(self, texts: Sequence[str]) -> Mapping[str, str]: ...
    async def why(self, name: str) -> tuple[str, ...]: ...


class Remote:
    """All names are those of the station files. The bench is there to know them, and never runs."""

    def __init__(
        self, bench: Bench, interlocking: Client, simulator: Client, dictionary: Dictionary
    ) -> None:
        self.bench, self.interlocking, self.simulator = bench, interlocking, simulator
        self._there, self._in_field = dictionary.interlocking, dictionary.simulator
        logics = [cabinet.logic for cabinet in bench.cabinets]
        self.tags: Mapping[str, Tag] = {n: tag for each in logics for n, tag in each.tags.items()}
        self.elements = {name: e for each in logics for name, e in each.elements.items()}
        self.indications = {i.name for e in self.elements.values() for i in e.indications}
        known = (*self.tags, *self.elements, *self.indications, *bench.world.network.counters)
        self._spellings = {name.casefold(): name for name in known}
        self.post = ""
        self.wired: frozenset[str] = frozenset()
        self.forced: set[str] = set()
        self._seen: dict[str, set[int]] = {}

    # Looking

    async def read(self, names: Iterable[str]) -> dict[str, str]:
        """As a scenario spells them. Those that the interlocking lacks are left out."""
        theirs = {self._there.path(name): name for name in names}
        values = await self.interlocking.read_many(theirs)
        return {
            theirs[name]: spell(str(v) if isinstance(v, float) else v) for name, v in values.items()
        }

    async def wires(self) -> dict[str, int]:
        """The simulator's own word on each tag."""
        wires = (await self.simulator.json("Simulator.state"))["wires"]
        ours = {tag: int(wires.get(self._in_field.path(tag), 0)) for tag in self.tags}
        for tag, value in ours.items():
            self._seen.setdefault(tag, set()).add(value)
        return ours

    async def find_wiring(self) -> None:
        view = await self.simulator.json("Simulator.state")
        there = view["wires"].keys() - set(view.get("unwired", ()))
        # The field offers trains to a stand-in whether or not there is one to answer.
        there = {tag for tag in there if tag.replace(".train_offered", ".train_accepted") in there}
        self.wired = frozenset(tag for tag in self.tags if self._in_field.path(tag) in there)

    @property
    def idle_tags(self) -> list[str]:
        """The wired tags that no step has been seen to change."""
        return sorted(tag for tag in self.wired if len(self._seen.get(tag, ())) < 2)

    async def acceptable(self, texts: Sequence[str]) -> list[str]:
        objections = await self.interlocking.objections([self._there.command(t) for t in texts])
        return [text for text in texts if not objections[self._there.command(text)]]

    # Acting

    async def order(self, text: str) -> Reply:
        return await self.interlocking.command(self._there.command(text))

    async def obey(self, text: str) -> Reply:
        """Give a command, and confirm it as soon as may be if it is a special one."""
        reply = await self.order(text)
        if reply.result is not Result.NEEDS_CONFIRMATION:
            return reply
        station = self._spelt(text.replace(",", " ").split()[1])
        await asyncio.sleep(self.bench.stations[station].times.confirm_after_ms / 1_000)
        await soon(lambda: self.acceptable([f"ME {station}"]))
        return await self.order(f"ME {station}")

    async def work(self, step: str) -> None:
        """A step of the simulator's."""
        words = [self._spelt(word) for word in step.split()]
        if words[0] in ("force", "unforce"):
            (self.forced.add if words[0] == "force" else self.forced.discard)(words[1])
        reply = await self.simulator.simulate(" ".join(map(self._in_field.path, words)))
        if reply.result is Result.REFUSED:
            raise StepFailed(f"the simulator refused it: {reply.reason}")

    async def settle(self) -> None:
        """Until whatever has changed in the field has had the time to be scanned."""

        async def scans() -> int:
            values = await self.interlocking.read_many(["Interlocking.scan_count"])
            return int(values["Interlocking.scan_count"])

        await asyncio.sleep(_POLL_S)
        enough = await scans() + _SCANS_TO_SETTLE

        async def scanned() -> bool:
            return await scans() >= enough

        if not await soon(scanned):
            raise UserError(f"the scan at {self.interlocking.url} has stopped")
        await self.wires()

    # Steps

    def obstacle(self, step: str) -> str:
        """Why a step cannot be taken here, if it cannot."""
        verb, subject, part, *_ = [*map(self._spelt, step.split()), "", ""]
        verb = verb.casefold()
        if verb in _ONLY_ON_A_BENCH or (verb in ("expect", "until") and subject == "train"):
            return f"`{step}` needs virtual time"
        if verb == "as" and subject.casefold() != self.post.casefold():
            return f"this login is not post {subject}"
        tag = subject if verb in ("force", "expect", "until") else ""
        if verb == "fail":
            tag = f"{subject}.{_SUPPLIES.get(part, 'healthy')}"
        if self._is_wire(tag) and tag not in self.wired and not tag.endswith(".flash"):
            return f"{tag} is not wired"
        return ""

    async def take(self, step: str) -> None:
        """Raises StepFailed."""
        words = Words(step)
        verb = words.take("step").casefold()
        if verb in ("do", "ask", "refused", "try"):
            await self._command(verb, words)
        elif verb in ("expect", "until"):
            await self._expect(words, _UNTIL_S if verb == "until" else 0)
        elif verb == "why":
            name, wanted = self._spelt(words.take("name")), words.rest("explanation")
            sentences = await self.interlocking.why(self._there.path(name))
            if wanted.casefold() not in "\n".join(sentences).casefold():
                raise StepFailed("the explanation is another:", *sentences)
        elif verb == "wait":
            await asyncio.sleep(words.duration_ms() / 1_000)
        elif verb not in ("format", "as"):
            await self.work(step)
            await self.settle()

    async def _command(self, verb: str, words: Words) -> None:
        code, *names = words.rest("command", before="because").replace(",", " ").split()
        station = self._spelt(names[0]) if names else ""
        elements = (self._spelt(f"{station}.{name}").partition(".")[2] for name in names[1:])
        text = " ".join([code, station, *elements])
        reason = self._there.word(station, words.rest("reason")) if words.skip("because") else ""
        if verb in ("do", "ask"):
            await soon(lambda: self.acceptable([text]))
        reply = await (self.obey if verb == "do" else self.order)(text)
        wanted = {
            "do": Result.ACCEPTED,
            "ask": Result.NEEDS_CONFIRMATION,
            "refused": Result.REFUSED,
        }
        if reply.result is not wanted.get(verb, reply.result):
            raise StepFailed(
                f"the answer was {reply.result}" + (reply.reason and f": {reply.reason}")
            )
        if reason.casefold() not in reply.reason.casefold():
            raise StepFailed(f"it was refused for another reason: {reply.reason}")
        await self.wires()

    async def _expect(self, words: Words, patience_s: float) -> None:
        name = self._spelt(words.take("name"))
        equal, value = not words.skip("not"), words.rest("value", before="within").strip('"')
        if words.skip("within"):
            patience_s = words.duration_ms() / 1_000
        if name.endswith(".destination"):
            value = self._there.word(name.partition(".")[0], value)
        elif name.endswith(".pending"):
            value = self._there.command(value)
        found: str | None = None

        async def holds() -> bool:
            nonlocal found
            if self._is_wire(name):
                number = (await self.wires())[name]
                found = spell(number if self.tags[name].word else bool(number))
            else:
                found = (await self.read([name])).get(name)
            return found is None or (found.casefold() == value.casefold()) == equal

        if await soon(holds, patience_s + GRACE_S) and found is not None:
            return
        if found is None:
            raise StepFailed(f"the interlocking has no {self._there.path(name)}")
        if self._is_wire(name):
            raise StepFailed(f"in the simulator, {name} is {found}")
        raise StepFailed(*await self.interlocking.why(self._there.path(name)))

    def _is_wire(self, name: str) -> bool:
        return name in self.tags and name not in self.indications

    def _spelt(self, name: str) -> str:
        return self._spellings.get(name.casefold(), name)


async def soon(condition: Callable[[], Awaitable[object]], within_s: float = GRACE_S) -> bool:
    deadline_s = time.monotonic() + within_s
    while not await condition():
        if time.monotonic() > deadline_s:
            return False
        await asyncio.sleep(_POLL_S)
    return True
