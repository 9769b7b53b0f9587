"""From a survey to a station file."""

from collections import Counter, defaultdict
from pathlib import PurePath

from softplc.station.importers.routing import Naming, add_routes
from softplc.station.importers.runs import Run, runs_of
from softplc.station.importers.sheet import Names, Sheet, joints_entry
from softplc.station.importers.survey import Role, Shape, Spot, Survey
from softplc.station.importers.trackwork import Joint, Piece, Trackwork
from softplc.station.layout import SignalKind
from softplc.station.table import Kind

_SHORTEST_POINT_M = 30


def draft(survey: Survey, station_id: str) -> Sheet:
    """With the source's sections if they will do, since a route may enter none of them twice."""
    runs = runs_of(survey)
    detected = any(spot.role is Role.DETECTOR for spot in survey.spots)
    attempts = []
    for fine in (False, True) if detected else (True,):
        drafted = _Draft(survey, runs, station_id, fine=fine)
        lost = add_routes(drafted.sheet, survey, drafted.naming)
        faults = (bool(drafted.sheet.problems()), lost)
        attempts.append((faults, drafted.sheet))
        if not any(faults):
            break
    return min(attempts, key=lambda attempt: attempt[0])[1]


class _Draft:
    def __init__(self, survey: Survey, runs: list[Run], station_id: str, *, fine: bool) -> None:
        self._survey = survey
        self._notes = survey.notes.copy()
        origin = f"{PurePath(survey.source).name} ({survey.format})"
        self.sheet = Sheet(station_id, survey.title, origin, self._notes)
        self.naming = Naming()
        self._work = Trackwork(survey, runs, self._notes, fine=fine)
        self._names = Names(self._notes)
        self._pieces: dict[Piece, str] = {}
        self._sections: dict[Piece, str] = {}

        # The source's own names are given out first, so that none is lost to one made up here.
        signals = self._name_signals()
        self._name_apparatus()
        ends = self._name_ends()
        self._name_sections()
        self._joints = self._name_joints(signals, ends)
        for piece in self._work.pieces:
            self._write_piece(piece)
        self._write_signals(signals)
        for joint, (group, name) in ends.items():
            block = {"block": "none"} if group == "lines" else {}
            self.sheet.tables[group][name] = {"at": self._joints[joint], **block}
        self._notes.assumed("one bit of detection for each section, and proved lamps of each kind")

    def _name_signals(self) -> dict[tuple[Joint, Piece], Spot]:
        signals = {
            (joint, into): spots
            for joint in self._work.joints
            for into, spots in joint.signals.items()
        }
        for first, *others in sorted(signals.values(), key=lambda spots: spots[0].supplied):
            name = (self._names.fresh if first.supplied else self._names.kept)(first.name)
            self.naming.spots |= {spot.id: name for spot in (first, *others)}
            if first.supplied:
                self._notes.assumed("signals where a route starts or ends with none", name)
            for other in others:
                if not other.supplied:
                    self._notes.left_out("signals in the same place as another", other.name)
        return {place: spots[0] for place, spots in signals.items()}

    def _name_apparatus(self) -> None:
        for piece in self._work.pieces:
            if not piece.plain:
                name = self._pieces[piece] = self._names.kept(piece.name, piece.group)
                if piece.junction:
                    self.naming.junctions[piece.junction.id] = name, piece.junction

    def _name_ends(self) -> dict[Joint, tuple[str, str]]:
        ends = {}
        for joint in self._work.joints:
            spots = joint.having(Role.BUFFER) + joint.having(Role.BORDER)
            if len(joint.pieces) == 2:
                for spot in spots:
                    what = "buffer stops, borders and level crossings where there can be none"
                    self._notes.left_out(what, spot.name)
                continue
            if spots:
                name = self._names.kept(spots[0].name)
            else:
                name = self._names.fresh(f"L_{joint.pieces[0].name}")
            group = "buffers" if joint.having(Role.BUFFER) else "lines"
            if group == "lines":
                self._notes.assumed("lines with no block where the track just ends", name)
            ends[joint] = group, name
            self.naming.spots |= {spot.id: name for spot in joint.spots}
        self.naming.spots |= {id_: ends[joint][1] for id_, joint in self._work.facing_out.items()}
        return ends

    def _source_sections(self) -> dict[Piece, str]:
        """The source gives a section by what bounds it."""
        found: dict[Piece, str] = {}
        for pieces in self._work.detected():
            bounds = [
                {spot.id for spot in joint.spots}
                for piece in pieces
                for joint in piece.joints
                if joint.spots
            ]
            ids = set().union(*bounds)
            fitting = (
                name
                for name, limits in self._survey.sections.items()
                if limits and limits <= ids
                if all(limits & each for each in bounds) or len(limits) > 1
            )
            if name := next(fitting, None):
                found |= dict.fromkeys(pieces, name)
        return found

    def _name_sections(self) -> None:
        sections, sources = self._work.sections(), self._source_sections()

        shares = Counter(sources.get(pieces[0]) for pieces in sections)

        def stem(pieces: list[Piece]) -> str:
            if pieces[0] in sources and shares[sources[pieces[0]]] == 1:
                return sources[pieces[0]]
            apparatus = (
                f"CV{self._pieces[piece]}"
                for piece in sorted(pieces, key=lambda each: each.junction is None)
                if not piece.plain
            )
            return next(apparatus, pieces[0].name)

        namesakes, counted = Counter(map(stem, sections)), Counter[str]()
        for pieces in sections:
            counted[wanted := stem(pieces)] += 1
            source = sources.get(pieces[0])
            if source and source != wanted:
                self._notes.changed("sections with signals or points inside, to several", source)
            numbered = f"{wanted}-{counted[wanted]}" if namesakes[wanted] > 1 else wanted
            name = (self._names.kept if numbered == source else self._names.fresh)(numbered)
            self._sections |= dict.fromkeys(pieces, name)
            if pieces[0] in sources:
                self.naming.sections[name] = sources[pieces[0]]
            joints = (joint for piece in pieces for joint in piece.joints if joint.boundary)
            if any(len(j.pieces) == 2 and not j.having(Role.DETECTOR) for j in joints):
                self._notes.assumed("sections with an end where the source has no detector", name)
        for name in sorted(self._survey.sections.keys() - sources.values()):
            self._notes.left_out(
                "sections that repeat another, or that their limits do not bound", name
            )
        for pieces in sections:
            name = self._sections[pieces[0]]
            for index, piece in enumerate(each for each in pieces if each.plain):
                alone = len(pieces) == 1
                self._pieces[piece] = name if alone else self._names.fresh(f"{name}/{index + 1}")

    def _name_joints(
        self, signals: dict[tuple[Joint, Piece], Spot], ends: dict[Joint, tuple[str, str]]
    ) -> dict[Joint, str]:
        """After what stands there."""
        marks: dict[Joint, list[str]] = defaultdict(list)
        for joint, (_, name) in ends.items():
            marks[joint].append(name)
        for joint in self._work.joints:
            marks[joint] += [spot.name for spot in joint.having(Role.DETECTOR)]
        for (joint, _), spot in signals.items():
            marks[joint].append(self.naming.spots[spot.id])
        names = Names()
        return {
            joint: names.fresh(marks[joint][0].lower() if marks[joint] else f"j{number}")
            for number, joint in enumerate(self._work.joints, 1)
        }

    def _write_piece(self, piece: Piece) -> None:
        name, joints = self._pieces[piece], [self._joints[joint] for joint in piece.joints]
        entry = joints_entry(piece.group, joints)
        if (slip := piece.junction) and slip.shape is Shape.SLIP and len(slip.rails) == 3:
            first_curve = frozenset((slip.ends[0], slip.ends[3])) in slip.rails
            entry["single"] = [joints[0], joints[3]] if first_curve else [joints[2], joints[1]]
        if piece.plain:
            entry["length"] = piece.length_m
        elif (length_m := sum(sorted(piece.legs_m)[-2:])) > _SHORTEST_POINT_M:
            entry["length"] = length_m
        if self._sections[piece] != name:
            entry["section"] = self._sections[piece]
        self.sheet.tables[piece.group][name] = entry
        for crossing in piece.level_crossings:
            self.sheet.tables["level_crossings"][self._names.kept(crossing.name)] = {"track": name}

    def _write_signals(self, signals: dict[tuple[Joint, Piece], Spot]) -> None:
        kinds = {place: spot.kind for place, spot in signals.items()}
        for_trains = {
            self.naming.spots.get(id_)
            for route in self._survey.routes or ()
            if route.kind is Kind.TRAIN
            for id_ in (route.origin, route.destination)
        }
        for place, spot in signals.items():
            if spot.kind is SignalKind.SHUNT and self.naming.spots[spot.id] in for_trains:
                kinds[place] = SignalKind.EXIT
        for joint in self._work.joints:
            if len(joint.pieces) == 1 and not joint.having(Role.BUFFER):
                _choose_entry(joint, kinds)
        for (joint, into), spot in signals.items():
            name, kind = self.naming.spots[spot.id], kinds[joint, into] or SignalKind.EXIT
            if spot.kind is None:
                self._notes.assumed("the kind of a signal: entry if first from a line, else exit")
            elif spot.kind is not kind:
                self._notes.changed("signals whose routes need them to be exit signals", name)
            at = self._joints[joint]
            self.sheet.tables["signals"][name] = {
                "kind": kind,
                "at": at,
                "into": self._pieces[into],
            }


def _choose_entry(joint: Joint, kinds: dict[tuple[Joint, Piece], SignalKind | None]) -> None:
    """Track before an entry signal is the line's, and can have no signal or level crossing."""
    piece: Piece | None = joint.pieces[0]
    bare = True
    while piece:
        bare = bare and all(into is piece for into in joint.signals)
        if (joint, piece) in kinds:
            if bare and kinds[joint, piece] in (None, SignalKind.ENTRY):
                kinds[joint, piece] = SignalKind.ENTRY
                return
            if kinds[joint, piece] is SignalKind.ENTRY:
                kinds[joint, piece] = SignalKind.EXIT
            bare = False
        if not piece.plain:
            return
        bare = bare and not piece.level_crossings
        joint = piece.far(joint)
        piece = joint.across(piece)
