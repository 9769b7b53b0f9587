"""What a scenario can expect: of an indication, of a field tag or of a train."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

from softplc.blocks.catalogue import Indication, Value
from softplc.files.errors import UserError
from softplc.simulator.equipment import COUNT_WRAP
from softplc.simulator.steps import train_number
from softplc.simulator.words import TRUTH, Names, Words
from softplc.verify.bench import Bench

_TRAIN_STATES = Names(
    "state of a train", ("on", "waiting", "running", "standing", "wrecked", "gone")
)
_LARGEST = 10**9


@dataclass(frozen=True)
class Condition:
    holds: Callable[[Bench], bool]
    instead: Callable[[Bench], tuple[str, ...]]  # how things are, and why


def spell(value: Value) -> str:
    """A value as a scenario writes it."""
    return str(value).lower() if isinstance(value, bool) else str(value) or "none"


class Conditions:
    def __init__(self, bench: Bench, trains: Collection[str]) -> None:
        """`trains` has the numbers of the trains that the scenario has brought in so far."""
        logics = [cabinet.logic for cabinet in bench.cabinets]
        elements = [element for logic in logics for element in logic.elements.values()]
        self._indications = {each.name: each for e in elements for each in e.indications}
        self._tags = {name: tag for logic in logics for name, tag in logic.tags.items()}
        self._readable = Names("indication or field tag", [*self._tags, *self._indications])
        self.indications = Names("indication", self._indications)
        self._sections = bench.world.steps.sections
        self._trains = trains
        elements_by_name = (element.name.partition(".")[2] for element in elements)
        posts = (post for logic in logics for post in logic.posts)
        self._texts = Names(
            "element, post or 'none'", ("none", *filter(None, elements_by_name), *posts)
        )

    def parse(self, words: Words) -> Condition:
        if words.skip("train"):
            return self._of_train(words)
        name = words.name(self._readable)
        wanted = not words.skip("not")
        if indication := self._indications.get(name):
            value = self._value_of(indication, words).casefold()
            return Condition(
                lambda bench: (spell(bench.read(name)).casefold() == value) == wanted,
                lambda bench: bench.why(name),
            )
        value = (
            str(words.number("count", 0, COUNT_WRAP - 1))
            if self._tags[name].word
            else words.name(TRUTH)
        )
        return Condition(
            lambda bench: (self._wire(bench, name) == value) == wanted,
            lambda bench: (f"{name} is {self._wire(bench, name)}",),
        )

    def _wire(self, bench: Bench, name: str) -> str:
        tag = self._tags[name]
        value = (bench.inputs() if tag.direction == "input" else bench.world.outputs).get(name)
        return "stale" if value is None else spell(value if tag.word else bool(value))

    def _of_train(self, words: Words) -> Condition:
        number = train_number(words)
        if number not in self._trains:
            raise UserError(f"no step above brings in a train {number}")
        state = words.name(_TRAIN_STATES)
        section = words.name(self._sections) if state == "on" else None

        def holds(bench: Bench) -> bool:
            if train := bench.world.trains.get(number):
                return section in train.sections or bench.world.state_of(train)[0] == state
            return state == "gone"

        def instead(bench: Bench) -> tuple[str, ...]:
            if not (train := bench.world.trains.get(number)):
                return (f"train {number} is gone",)
            state, why = bench.world.state_of(train)
            place = " on " + ", ".join(train.sections) if train.sections else ""
            return (f"train {number} is {state}{place}" + (f": {why}" if why else ""),)

        return Condition(holds, instead)

    def _value_of(self, indication: Indication, words: Words) -> str:
        if indication.type is bool:
            return words.name(TRUTH)
        if indication.states:
            return words.name(Names(f"value of {indication.name}", indication.states))
        if indication.type is int:
            return str(words.number(f"value of {indication.name}", 0, _LARGEST))
        if indication.name.endswith((".destination", "post")):
            return words.name(self._texts)
        return words.rest("value", before="within")
