"""Working past the rules of a free-wired station, which exists only in simulation. Rule W3."""

from softplc.blocks.face import Face, RailwayBlock
from softplc.blocks.lamps import Lamps
from softplc.blocks.wired_signal import WiredSignal
from softplc.plc import FALSE, Expr, any_of, guard
from softplc.station.aspects import Aspect
from softplc.station.rules import RULE_ASPECTS


class ByHand(RailwayBlock):
    """Outside simulation it has no bits and takes no commands: its terms are constants."""

    def __init__(self, face: Face) -> None:
        super().__init__(face)
        plant = self.plant
        self._signals = [each for each in plant.signals.values() if isinstance(each, WiredSignal)]
        self._taken: dict[str, Expr] = {}
        self.automatisms_off = FALSE
        if not plant.simulated or not (plant.station.rules or self._signals):
            return
        self.automatisms_off = self._switch(
            face, "automatisms_off", ("SAU", "RAU"), "without automatisms"
        )
        for block in (*self._signals, *(plant.points[name] for name in plant.station.rules.points)):
            self._taken[block.name] = self._switch(
                block.face, "by_hand", ("MAN", "AMAN"), "worked by hand"
            )
        for signal in self._signals:
            for lamps in signal.lamps.heads:
                self._set_by_hand(signal, lamps)

    def taken(self, element: str) -> Expr:
        return self._taken.get(element, FALSE)

    def automatic(self, element: str) -> Expr:
        return (~self.automatisms_off & ~self.taken(element)).silent

    def _switch(self, face: Face, name: str, codes: tuple[str, str], what: str) -> Expr:
        on, off = codes
        state = face.coil(name, true=f"{face.name} is {what} ({on})")
        face.switches(state, on=on, off=off, what=what)
        face.shows(name, state, f"In simulation only: {what} ({on})")
        return state

    def _set_by_hand(self, signal: WiredSignal, lamps: Lamps) -> None:
        """Without its automatisms a head stays as it was, until ASP gives it another aspect."""
        name, automatic = signal.name, self.automatic(signal.name)
        stays = {
            aspect: lamps.coil(f"stays_{aspect}", true=f"{name} is left at {aspect} by hand")
            for aspect in RULE_ASPECTS
            if lamps.can_show(aspect)
        }
        ordered = {
            aspect: signal.face.command(
                "ASP",
                guard(
                    (self.taken(name).last, f"{name} is not worked by hand: give MAN"),
                    (~state.last, f"it is already set to {aspect}"),
                ),
                f"{lamps.head or ''} {aspect}".strip(),
            ).obeyed
            for aspect, state in stays.items()
        }
        for aspect, state in stays.items():
            was = lamps.at_danger if aspect is Aspect.STOP else lamps.shown[aspect]
            state.latch(
                set=automatic.last & was.last | ordered[aspect],
                reset=any_of(ordered.values()),
                only_while=~automatic,
            )
            lamps.restrictions.append((state, aspect))

    def logic(self) -> None:
        """Its equations read no other block's, so they were written as it was made."""
