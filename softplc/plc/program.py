"""A finished circuit, and its scan: a pure function of memory, inputs and elapsed time."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
from itertools import compress
from operator import itemgetter

from softplc.plc.circuit import BuildError, Circuit, Timer
from softplc.plc.compiler import Compiled, in_scan_order
from softplc.plc.expr import Bit, Expr


@dataclass(frozen=True, slots=True)
class Memory:
    """Every input and coil after a scan, and the time left to each timer that runs."""

    bits: tuple[bool, ...]
    remaining_ms: Mapping[int, int]  # by the index of the timer's `running` coil

    def __getitem__(self, bit: Bit) -> bool:
        return self.bits[bit.index]

    def left_ms(self, timer: Timer) -> int:
        return self.remaining_ms.get(timer.running.index, 0)


def picker(bits: Iterable[Bit]) -> Callable[[Sequence[bool]], Sequence[bool]]:
    """A fast way to take the same bits from every scan."""
    indices = [bit.index for bit in bits]
    # For a single index, itemgetter would give a bare value.
    return itemgetter(*indices) if len(indices) > 1 else lambda now: [now[i] for i in indices]


class Program:
    def __init__(self, circuit: Circuit, replacing: Mapping[Bit, Expr] | None = None) -> None:
        """`replacing` gives some coils other equations, to see whether the checks notice."""
        self.circuit = circuit
        written: dict[Bit, Expr] = {}
        for bit in circuit.bits.values():
            if (bit.equation is None) != (bit in circuit.inputs):
                raise BuildError(f"{bit.name} must be an input or have an equation, and not both")
            if bit.equation is not None:
                written[bit] = bit.equation
        written.update(replacing or {})
        self.equations = {coil: written[coil] for coil in in_scan_order(written)}
        self._timers = {timer.running.index: timer for timer in circuit.timers}
        self._running = picker(timer.running for timer in circuit.timers)

    @cached_property
    def _compiled(self) -> Compiled:
        return Compiled([(coil.index, equation) for coil, equation in self.equations.items()])

    @cached_property
    def fingerprint(self) -> str:
        """A hash of all that decides what a scan does."""
        bits = [(bit.name, bit.initial, bit.retained) for bit in self.circuit.bits.values()]
        presets = [timer.preset_ms for timer in self.circuit.timers]
        return sha256(repr((self._compiled.digest, bits, presets)).encode()).hexdigest()

    def blank(self) -> list[bool]:
        """An input image with every input off."""
        return [False] * len(self.circuit.bits)

    def scan(self, memory: Memory, image: list[bool], elapsed_ms: int) -> Memory:
        """One scan. `image` comes from `blank`, with inputs switched on, and is used up."""
        for index, left_ms in memory.remaining_ms.items():
            if left_ms <= elapsed_ms:
                image[self._timers[index].time_up.index] = True
        self._compiled(image, memory.bits, image)
        remaining_ms = {}
        for index in compress(self._timers, self._running(image)):
            timer = self._timers[index]
            restarted = timer.restarted is not None and image[timer.restarted.index]
            if restarted or index not in memory.remaining_ms:
                remaining_ms[index] = timer.preset_ms
            else:
                remaining_ms[index] = max(0, memory.remaining_ms[index] - elapsed_ms)
        return Memory(tuple(image), remaining_ms)

    def memory(
        self, values: Mapping[str, bool] | None = None, left_ms: Mapping[str, int] | None = None
    ) -> Memory:
        """Memory from names. Bits not named are as before a first scan, and timers are full."""
        values, left_ms = values or {}, left_ms or {}
        bits = tuple(values.get(name, bit.initial) for name, bit in self.circuit.bits.items())
        timers = {i: timer for i, timer in self._timers.items() if bits[i]}
        return Memory(bits, {i: left_ms.get(t.name, t.preset_ms) for i, t in timers.items()})

    def names_on(self, memory: Memory) -> list[str]:
        return list(compress(self.circuit.bits, memory.bits))

    def times_left_ms(self, memory: Memory) -> dict[str, int]:
        return {self._timers[index].name: ms for index, ms in memory.remaining_ms.items()}
