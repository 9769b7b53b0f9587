"""Which mutants no test could ever catch."""

from softplc.plc import Bit, all_of
from softplc.plc.expr import Last, leaves, substituted
from softplc.verify.proof.claims import claims_of
from softplc.verify.proof.induction import not_inductive
from softplc.verify.proof.model import Model


def equivalent(logic, mutants):
    """Those proved to change no output, indication, guard or memory in any reachable state."""
    lasting = _lasting(logic)
    reads = {coil: set(leaves(equation)) for coil, equation in logic.program.equations.items()}
    goals = [_changes_nothing(mutant, reads, lasting) for mutant in mutants]
    model = Model(logic, [*goals, *(claim.holds for claim in claims_of(logic))])
    fallen = set(not_inductive(model))
    return [mutant for index, mutant in enumerate(mutants) if index not in fallen]


def _changes_nothing(mutant, reads, lasting):
    """The difference is followed through the scan, as far as the coils that outlast it."""
    if mutant.coil in lasting:
        return mutant.agrees
    changed, unchanged = {mutant.coil: mutant.equation}, []
    for coil, read in reads.items():
        if not read.isdisjoint(changed):
            equation = substituted(coil.equation, changed)
            if coil in lasting:
                unchanged.append(coil.equivalent(equation))
            else:
                changed[coil] = equation
    return all_of(unchanged)


def _lasting(logic):
    """The coils that something reads besides the equations of the same scan."""
    circuit = logic.program.circuit
    seen = [*logic.wishes, *(command.guard for command in logic.commands.values())]
    for timer in circuit.timers:
        seen += [timer.running] if timer.restarted is None else [timer.running, timer.restarted]
    for face in logic.wiring.faces:
        seen += face.outputs.values()
        seen += [holds for reading in face.readings for _, holds in reading.cases]
    for plant in logic.wiring.plants.values():
        seen += [section.reset for section in plant.sections.values()]  # axle counting reads it
    bits = {leaf if isinstance(leaf, Bit) else leaf.bit for expr in seen for leaf in leaves(expr)}
    for equation in logic.program.equations.values():
        bits.update(leaf.bit for leaf in leaves(equation) if isinstance(leaf, Last))
    return bits | {bit for bit in circuit.bits.values() if bit.retained or ".said." in bit.name}
