"""A finished circuit, and its scan: a pure function of memory, inputs and elapsed time.

A scan gives what evaluating every equation in order would. It does evaluate only those that read
a bit which has changed, so its cost follows the traffic and not the size of the station.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from hashlib import sha256
from itertools import compress
from operator import itemgetter

from softplc.plc.circuit import BuildError, Circuit, Timer
from softplc.plc.compiler import compiled, in_scan_order
from softplc.plc.expr import Bit, Bits, Expr, Last, leaves


@dataclass(frozen=True, slots=True)
class Memory:
    """Every input and coil after a scan, and the time left to each timer that runs."""

    bits: bytes
    remaining_ms: Mapping[int, int]  # by the index of the timer's `running` coil
    # The program that made it, and the bits that it changed. This saves work and is no state.
    made_by: str = field(default="", compare=False)
    changed: Sequence[int] = field(default=(), compare=False)

    def __getitem__(self, bit: Bit) -> bool:
        return bool(self.bits[bit.index])

    def left_ms(self, timer: Timer) -> int:
        return self.remaining_ms.get(timer.running.index, 0)


def picker(bits: Iterable[Bit]) -> Callable[[Bits], Bits]:
    """A fast way to take the same bits from every scan."""
    indices = [bit.index for bit in bits]
    # For a single index, itemgetter would give a bare value.
    return itemgetter(*indices) if len(indices) > 1 else lambda now: [now[i] for i in indices]


def _ones(bits: bytes | bytearray) -> Iterator[int]:
    """The positions that are on. Those switched on further ahead meanwhile are found too."""
    position = bits.find(1)
    while position >= 0:
        yield position
        position = bits.find(1, position + 1)


class _Scanner:
    """The compiled equations, and for each bit the positions of those that read it."""

    def __init__(self, circuit: Circuit, equations: Mapping[Bit, Expr]) -> None:
        self._size = len(circuit.bits)
        self._inputs = int.from_bytes(bytes(bit in circuit.inputs for bit in circuit.bits.values()))
        self._steps = []
        self._read_now: list[list[int]] = [[] for _ in range(self._size)]
        self._read_later: list[list[int]] = [[] for _ in range(self._size)]
        digest = sha256()
        for position, (coil, equation) in enumerate(equations.items()):
            function, indices, source = compiled(equation)
            self._steps.append((coil.index, function, indices))
            digest.update(f"{coil.index}{source}{indices}".encode())
            read = list(leaves(equation))
            for index in {leaf.bit.index for leaf in read if isinstance(leaf, Last)}:
                self._read_later[index].append(position)
            for index in {leaf.index for leaf in read if isinstance(leaf, Bit)}:
                self._read_now[index].append(position)
        self.digest = digest.hexdigest()

    def __call__(self, memory: Memory, image: bytearray) -> tuple[bytes, list[int]]:
        before, now = memory.bits, bytearray(memory.bits)
        steps, read_now = self._steps, self._read_now
        due = bytearray([memory.made_by != self.digest]) * len(steps)
        for index in memory.changed:
            for position in self._read_later[index]:
                due[position] = True

        differences = (int.from_bytes(before) ^ int.from_bytes(image)) & self._inputs
        changed = list(_ones(differences.to_bytes(self._size)))
        for index in changed:
            now[index] ^= 1
            for position in read_now[index]:
                due[position] = True

        for position in _ones(due):
            index, function, indices = steps[position]
            if function(now, before, indices) != now[index]:
                now[index] ^= 1
                changed.append(index)
                for reader in read_now[index]:
                    due[reader] = True
        return bytes(now), changed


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

    @cached_property
    def _scanner(self) -> _Scanner:
        return _Scanner(self.circuit, self.equations)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of all that decides what a scan does."""
        bits = [(bit.name, bit.initial, bit.retained) for bit in self.circuit.bits.values()]
        presets = [(timer.preset_ms, timer.restarted) for timer in self.circuit.timers]
        return sha256(repr((self._scanner.digest, bits, presets)).encode()).hexdigest()

    def blank(self) -> bytearray:
        """An input image with every input off."""
        return bytearray(len(self.circuit.bits))

    def scan(self, memory: Memory, image: bytearray, elapsed_ms: int) -> Memory:
        """One scan. `image` comes from `blank`, with inputs switched on, and is used up."""
        for index, left_ms in memory.remaining_ms.items():
            if left_ms <= elapsed_ms:
                image[self._timers[index].expired.index] = True
        bits, changed = self._scanner(memory, image)
        remaining_ms = {}
        started = filter(self._timers.__contains__, changed)
        for index in filter(bits.__getitem__, sorted({*memory.remaining_ms, *started})):
            timer = self._timers[index]
            restarted = timer.restarted is not None and bits[timer.restarted.index]
            if restarted or index not in memory.remaining_ms:
                remaining_ms[index] = timer.preset_ms
            else:
                remaining_ms[index] = max(0, memory.remaining_ms[index] - elapsed_ms)
        return Memory(bits, remaining_ms, self._scanner.digest, changed)

    def memory(
        self, values: Mapping[str, bool] | None = None, left_ms: Mapping[str, int] | None = None
    ) -> Memory:
        """Memory from names. Bits not named are as before a first scan, and timers are full."""
        values, left_ms = values or {}, left_ms or {}
        bits = bytes(values.get(name, bit.initial) for name, bit in self.circuit.bits.items())
        timers = {i: timer for i, timer in self._timers.items() if bits[i]}
        return Memory(bits, {i: left_ms.get(t.name, t.preset_ms) for i, t in timers.items()})

    def names_on(self, memory: Memory) -> list[str]:
        return list(compress(self.circuit.bits, memory.bits))

    def times_left_ms(self, memory: Memory) -> dict[str, int]:
        return {self._timers[index].name: ms for index, ms in memory.remaining_ms.items()}
