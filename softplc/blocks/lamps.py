"""From what a signal may show to what its lamps really do. Rules S1, S2 and S4."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from softplc.blocks.catalogue import Severity
from softplc.blocks.face import Face, RailwayBlock
from softplc.plc import FALSE, TRUE, Expr, any_of, guard, none_of, when
from softplc.station import layout
from softplc.station.aspects import FLASHING, Aspect, Lamp

# While the condition holds, the signal shows this aspect at the most.
Limit = tuple[Expr, Aspect]

_FALLS_TO = {
    Aspect.CLEAR: Aspect.CAUTION,
    Aspect.CONDITIONAL_CLEAR: Aspect.CAUTION,
    Aspect.REDUCE_SPEED: Aspect.CAUTION,
    Aspect.PRELIMINARY_CAUTION: Aspect.CAUTION,
    Aspect.CAUTION: Aspect.ERTMS,
    Aspect.ON_SIGHT: Aspect.STOP,
    Aspect.ERTMS: Aspect.STOP,
    Aspect.SHUNT: Aspect.STOP,
    Aspect.CALL_ON: Aspect.STOP,
    Aspect.STOP: Aspect.DARK,
}


@dataclass(frozen=True)
class Ahead:
    """The next signal, as the one behind it sees it: exactly one of `shows` holds."""

    name: str
    shows: Mapping[Aspect, Expr]
    diverging: Expr

    def limits(self, after: Mapping[str, Aspect]) -> list[Limit]:
        """S2's table for the next signal."""
        limits = [
            (
                shown.worded(true=f"{self.name} shows {aspect}"),
                after.get(
                    aspect, Aspect.CLEAR if aspect.rank > Aspect.ON_SIGHT.rank else Aspect.CAUTION
                ),
            )
            for aspect, shown in self.shows.items()
        ]
        diverging = self.diverging.worded(true=f"{self.name} leads over a reversed point")
        return [*limits, (diverging, after.get("diverging", Aspect.REDUCE_SPEED))]


class Lamps(RailwayBlock):
    def __init__(self, face: Face, signal: layout.Signal) -> None:
        super().__init__(face)
        self.signal = signal
        self._fitted = [lamp for lamp in Lamp if lamp in signal.lamps]
        self._proving = {
            lamp: face.reads(f"{lamp}_ok", f"The {lamp} lamp is healthy, whether on or off")
            for lamp in (self._fitted if signal.lamp_proving else ())
        }
        # The lamp that stays on when all else has failed.
        self._last_resort = Lamp.RED if Lamp.RED in signal.lamps else Lamp.YELLOW
        self.shown = {
            aspect: self.coil(f"shows_{aspect}", initial=aspect is Aspect.DARK)
            for aspect in Aspect
            if self.can_show(aspect)
        }
        self.at_danger = self.shown[Aspect.DARK] | self.shown.get(Aspect.STOP, FALSE)

    def can_show(self, aspect: Aspect) -> bool:
        if not self.signal.lamps:  # a marker speaks through the cab
            return aspect in (Aspect.DARK, Aspect.STOP, Aspect.ERTMS)
        return self.signal.lamps_for(aspect) <= self.signal.lamps

    def _healthy(self, lamps: Iterable[Lamp]) -> Expr:
        return guard(
            *(
                (self._proving[lamp].on, f"the {lamp} lamp of {self.name} is not proved")
                for lamp in sorted(lamps)
                if lamp in self._proving
            )
        )

    def show(self, limits: Iterable[Limit]) -> None:
        """The most restrictive of the limits, degraded until the lamps can show it."""
        limits = [
            limit for limit in limits if limit[0] is not FALSE and limit[1] is not Aspect.CLEAR
        ]
        tried: dict[Aspect, Expr] = {}
        lower = FALSE
        for aspect in Aspect:
            limited = any_of(holds for holds, most in limits if most is aspect)
            wanted = ~lower & (TRUE if aspect is Aspect.CLEAR else limited)
            tried[aspect] = FALSE if wanted is FALSE else self.let(f"wants_{aspect}", wanted)
            lower |= tried[aspect]

        for aspect in reversed(Aspect):
            works = FALSE
            if aspect in self.shown:
                works = self._healthy(self.signal.lamps_for(aspect))
                self.shown[aspect].equals(tried[aspect] & works)
            if aspect in _FALLS_TO:
                tried[_FALLS_TO[aspect]] |= tried[aspect] & ~works

        self.face.shows_one_of(
            "aspect",
            self.shown.items(),
            "What the signal shows",
            otherwise=Aspect.DARK,
            states=Aspect,
            because=none_of(holds for holds, _ in limits) & self._healthy(self._fitted),
        )

    def logic(self) -> None:
        face, name = self.face, self.name
        flashes = {a: lamp for a, lamp in FLASHING.items() if a in self.shown}
        for lamp in self._fitted:
            lit = any_of(on for a, on in self.shown.items() if lamp in self.signal.lamps_for(a))
            face.drives(
                lamp,
                lit | self.shown[Aspect.DARK] & when(lamp is self._last_resort),
                f"Light the {lamp} lamp",
                safe=lamp is self._last_resort,
                flasher="flash" if lamp in flashes.values() else None,
            )
        if flashes:
            flashing = any_of(self.shown[aspect] for aspect in flashes)
            face.drives("flash", flashing, "Flash the white or green lamp", required=False)

        for lamp, wire in self._proving.items():
            face.shows(f"{lamp}_failed", wire.off, f"The {lamp} lamp has failed")
        failed = {lamp: wire.off for lamp, wire in self._proving.items()}
        vital = failed.pop(self._last_resort, None)
        if vital is not None:
            face.alarm("SE", vital, f"the {self._last_resort} lamp of {name} has failed")
        if failed:
            other = any_of(failed.values())
            face.alarm(
                "SE", other, f"a lamp of {name} has failed", severity=Severity.YELLOW, bell=False
            )
        face.watches_data()
