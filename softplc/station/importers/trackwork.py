"""Runs cut into pieces at joints, and the pieces gathered into sections."""

from bisect import bisect
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from itertools import pairwise

from softplc.station.importers.groups import groups_of
from softplc.station.importers.runs import Run
from softplc.station.importers.sheet import Notes
from softplc.station.importers.survey import End, Junction, Role, Shape, Spot, Survey

_LONGEST_LEG_M = 250  # plain track this short, within a point's section, is part of the point
_LONGEST_PIECE_M = 1_000_000


@dataclass(eq=False)
class Joint:
    pieces: list["Piece"] = field(default_factory=list)
    spots: list[Spot] = field(default_factory=list)  # detectors, buffer stops and borders
    signals: dict["Piece", list[Spot]] = field(default_factory=dict)  # by the piece that they face
    boundary: bool = False

    def having(self, *roles: Role) -> list[Spot]:
        return [spot for spot in self.spots if spot.role in roles]

    def across(self, piece: "Piece") -> "Piece | None":
        return next((other for other in self.pieces if other is not piece), None)


@dataclass(eq=False)
class Piece:
    group: str  # its key in the station file
    name: str  # in the source
    joints: list[Joint]
    length_m: int = 0
    junction: Junction | None = None
    level_crossings: list[Spot] = field(default_factory=list)
    legs_m: list[int] = field(default_factory=list)

    @property
    def plain(self) -> bool:
        return self.group == "tracks"

    def far(self, joint: Joint) -> Joint:
        return self.joints[self.joints[0] is joint]

    def exits(self, joint: Joint) -> list[Joint]:
        """Where a train that enters at a joint can leave."""
        if self.junction is None:
            return [self.joints[self.joints.index(joint) ^ 1]]
        ends = self.junction.ends
        entry = ends[self.joints.index(joint)]
        rails = (rail for rail in self.junction.rails if entry in rail)
        return [self.joints[ends.index(min(rail - {entry}))] for rail in rails]


class Trackwork:
    def __init__(self, survey: Survey, runs: list[Run], notes: Notes, *, fine: bool) -> None:
        """If `fine`, every point and diamond has a section of its own."""
        self._notes = notes
        self.pieces: list[Piece] = []
        self._ends: dict[End, Joint] = defaultdict(Joint)
        self._diamonds: dict[str, Piece] = {}
        self._places = Counter(s.id for run in runs for s in run.spots if s.role is Role.DIAMOND)
        # Each signal, with its joint and the piece of its own run that it faces or turns from.
        self._standing: list[tuple[Spot, Joint, Piece, bool]] = []
        for run in runs:
            self._cut(run)
        for each in survey.junctions:
            if each.shape is not Shape.LINK:
                joints = [self._ends[end] for end in each.ends]
                self.pieces.append(Piece(each.shape.value, each.name, joints, junction=each))
        for piece in self.pieces:
            for joint in piece.joints:
                joint.pieces.append(piece)
        self.facing_out: dict[str, Joint] = {}  # signals at the very end of the track
        self._place_signals()
        self._divide(fine=fine)
        self._absorb_legs()

    @property
    def joints(self) -> list[Joint]:
        return list(dict.fromkeys(joint for piece in self.pieces for joint in piece.joints))

    def sections(self) -> list[list[Piece]]:
        return groups_of(self.pieces, (j.pieces for j in self.joints if not j.boundary))

    def detected(self) -> list[list[Piece]]:
        """The sections that the source's detectors alone would make."""
        return groups_of(
            self.pieces, (j.pieces for j in self.joints if not j.having(Role.DETECTOR))
        )

    def _inserts(self, run: Run) -> dict[int, Spot]:
        """A derailer or a diamond takes up one metre of its run."""
        inserts: dict[int, Spot] = {}
        for spot in run.spots:
            if spot.role is Role.DIAMOND and self._places[spot.id] != 2:
                what = "crossings that do not name two tracks, which are then NOT interlocked"
                self._notes.left_out(what, spot.name)
            elif spot.role in (Role.DERAILER, Role.DIAMOND):
                at_m = min(max(round(spot.at_m), run.start_m + 1), run.end_m - 2)
                while at_m in inserts:
                    at_m += 1
                inserts[at_m] = spot
        run.end_m = max([run.end_m, *(at_m + 1 for at_m in inserts)])
        return inserts

    def _cut(self, run: Run) -> None:
        inserts = self._inserts(run)
        cuts = {run.start_m, run.end_m, *inserts, *(at_m + 1 for at_m in inserts)}
        cuts |= {round(s.at_m) for s in run.spots if s.role in (Role.SIGNAL, Role.DETECTOR)}
        halves = {run.start_m, run.end_m // 2} if run.ring and len(cuts) < 4 else set()
        joints = {at_m: Joint() for at_m in sorted(cuts | halves)}
        joints[run.start_m] = self._ends[run.ends[0]]
        joints[run.end_m] = self._ends[run.ends[not run.ring]]

        after: dict[int, Piece] = {}
        for start_m, end_m in pairwise(joints):
            ends = [joints[start_m], joints[end_m]]
            name = [name for at_m, name in run.tracks if at_m <= (start_m + end_m) / 2][-1]
            after[start_m] = self._add(inserts.get(start_m), name, ends, end_m - start_m)
        starts_m = list(after)
        for spot in run.spots:
            at_m = round(spot.at_m)
            piece = after[starts_m[bisect(starts_m, at_m) - 1]]
            if spot.role is Role.SIGNAL:
                self._standing.append((spot, joints[at_m], piece, spot.onward == (at_m in after)))
            elif spot.role is Role.LEVEL_CROSSING and piece.plain:
                piece.level_crossings.append(spot)
            elif spot.role is Role.DETECTOR or at_m in (run.start_m, run.end_m):
                joints[at_m].spots.append(spot)
            elif spot.role not in (Role.DERAILER, Role.DIAMOND):
                what = "buffer stops, borders and level crossings where there can be none"
                self._notes.left_out(what, spot.name)

    def _add(self, insert: Spot | None, name: str, ends: list[Joint], length_m: int) -> Piece:
        if insert is None:
            piece = Piece("tracks", name, ends, min(length_m, _LONGEST_PIECE_M))
        elif insert.role is Role.DERAILER:
            piece = Piece("derailers", insert.name, ends)
        elif insert.id in self._diamonds:
            self._diamonds[insert.id].joints += ends
            return self._diamonds[insert.id]
        else:
            piece = self._diamonds[insert.id] = Piece(Shape.CROSSING.value, insert.name, ends)
        self.pieces.append(piece)
        return piece

    def _place_signals(self) -> None:
        for spot, joint, piece, faces_it in sorted(self._standing, key=lambda s: s[0].supplied):
            if into := piece if faces_it else joint.across(piece):
                joint.signals.setdefault(into, []).append(spot)
            else:
                self.facing_out[spot.id] = joint
                self._notes.left_out("signals that face the very end of the track", spot.name)

    def _divide(self, *, fine: bool) -> None:
        """Sections meet at detectors and at signals, and no signal may have one on both sides.

        Nor may one hold a whole loop, since no route could run round it.
        """
        for joint in self.joints:
            joint.boundary = bool(joint.signals or joint.having(Role.DETECTOR))
        for section in self.sections():
            members = set(section)
            joints = dict.fromkeys(joint for piece in section for joint in piece.joints)
            inside = any(j.signals and len(members.intersection(j.pieces)) == 2 for j in joints)
            if inside and all(piece.plain for piece in section):
                for joint in joints:
                    joint.boundary = True
            elif inside or fine or any(_leads_round(p) for p in section if not p.plain):
                self._set_apart([piece for piece in section if not piece.plain])

    @staticmethod
    def _set_apart(apparatus: list[Piece]) -> None:
        wanted = [
            joint
            for piece in apparatus
            for joint in piece.joints
            if (leg := joint.across(piece))
            and not (leg.plain and leg.length_m <= _LONGEST_LEG_M and _ends_a_leg(leg.far(joint)))
        ]
        for joint in wanted:
            joint.boundary = True
        # The two legs of a loop could still meet at a signal.
        for piece in apparatus:
            legs = {j: leg.far(j) for j in piece.joints if (leg := j.across(piece)) and leg.plain}
            for joint, far in legs.items():
                if far in piece.joints or list(legs.values()).count(far) > 1:
                    joint.boundary = True

    def _absorb_legs(self) -> None:
        for leg in list(self.pieces):
            if not leg.plain or leg.level_crossings or leg.length_m > _LONGEST_LEG_M:
                continue
            for joint in leg.joints:
                point, far = joint.across(leg), leg.far(joint)
                if joint.boundary or point is None or point.plain:
                    continue
                if len(far.pieces) == 2 and far not in point.joints:
                    point.joints[point.joints.index(joint)] = far
                    far.pieces[far.pieces.index(leg)] = point
                    far.signals = {point if p is leg else p: s for p, s in far.signals.items()}
                    point.legs_m.append(leg.length_m)
                    self.pieces.remove(leg)
                    break


def _leads_round(start: Piece) -> bool:
    """Whether a train can come back to a piece without leaving its section."""
    waiting = [(start, joint) for joint in start.joints]
    seen = set(waiting)
    while waiting:
        piece, joint = waiting.pop()
        if not joint.boundary and (onward := joint.across(piece)):
            if onward is start:
                return True
            fresh = {(onward, each) for each in onward.exits(joint)} - seen
            seen |= fresh
            waiting += fresh
    return False


def _ends_a_leg(joint: Joint) -> bool:
    return joint.boundary and len(joint.pieces) == 2
