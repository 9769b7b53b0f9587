"""A joint joins two pieces, or ends one at a buffer stop or a line."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from softplc.files.yaml_file import Document, Place
from softplc.station.reading.names import hint, known
from softplc.station.reading.parts import Part
from softplc.station.reading.spec import StationSpec

Joints = Mapping[str, Sequence[Part]]


def read_joints(doc: Document, spec: StationSpec, parts: Sequence[Part]) -> Joints:
    """The parts at each joint."""
    joints: dict[str, list[Part]] = defaultdict(list)
    for part in parts:
        for joint in part.joints:
            joints[joint].append(part)
    ends = _read_ends(doc, spec, joints)
    loose = {joint for joint, met in joints.items() if len(met) == 1 and joint not in ends}
    for joint, met in joints.items():
        if joint in loose:
            cause = f"the joint {joint} of {met[0].entry} is dangling: nothing else meets it"
            mend = hint(doc, joint, (each for each in loose if each != joint))
            doc.report(
                met[0].joints[joint], cause, mend or "join a piece, a buffer stop or a line to it"
            )
        elif len(met) > 2:
            last = max((part.joints[joint] for part in met), key=lambda place: doc.line(*place))
            cause = f"{len(met)} pieces meet at the joint {joint}: {_listed(met)}"
            doc.report(last, cause, "a joint joins two, and only a point lets track divide")
    return dict(joints)


def _read_ends(doc: Document, spec: StationSpec, joints: Joints) -> dict[str, str]:
    ends: dict[str, str] = {}
    for group, entries in (("buffers", spec.buffers), ("lines", spec.lines)):
        for name, entry in entries.items():
            place: Place = [group, name, "at"]
            if not known(doc, place, "joint", entry.at, joints):
                continue
            if len(met := joints[entry.at]) > 1:
                cause = f"{name} is at {entry.at}, which joins {_listed(met)}"
                doc.report(place, cause, "put it at a joint where the track ends")
            elif (other := ends.setdefault(entry.at, name)) != name:
                doc.report(place, f"{other} and {name} are both at {entry.at}", "remove one")
    return ends


def _listed(parts: Sequence[Part]) -> str:
    return ", ".join(part.entry for part in parts[:6]) + (", ..." if len(parts) > 6 else "")
