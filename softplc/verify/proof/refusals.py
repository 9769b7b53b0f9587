"""G2: the answer to a command and its effect agree.

The answer is worked out from the command's guard, apart from the scan. If every coil that reads
the command comes out as it would with none given, then so does the whole scan.
"""

from collections import defaultdict
from collections.abc import Iterator

from softplc.interlocking import Interlocking
from softplc.plc import FALSE, Bit, Expr, all_of
from softplc.plc.expr import leaves, substituted
from softplc.verify.proof.claim import Claim, Property


def refusal_claims(logic: Interlocking) -> Iterator[Claim]:
    equations = logic.program.equations
    commands = {command.given for command in logic.commands.values()}
    readers: dict[Expr, list[Bit]] = defaultdict(list)
    for coil, equation in equations.items():
        for given in commands.intersection(leaves(equation)):
            readers[given].append(coil)
    for text, command in logic.commands.items():
        given = command.given
        unmoved = all_of(
            coil.equivalent(substituted(equations[coil], {given: FALSE})) for coil in readers[given]
        )
        yield Claim(
            Property.COMMAND,
            f"{text} changes nothing when it is refused",
            (given & ~command.guard).implies(unmoved),
        )
