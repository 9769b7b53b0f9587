"""Shorthand for holding the logic to a rule. Unless a test gives others, the station is this:

                    M1>   <S2/3        S1/3>   <M2
             T1 |--CVM1--A3------CV3------A4--CVM2--| T2
  E'1>    E1>           /                   \\           <E4     <E'4
MAD -CV2487--CVE1-----A1---------CV1---------A2-----CVE4--CV2644- EST
                          <S2/1        S1/1>
"""

from itertools import pairwise

import pytest

from softplc.files.shipped import STATIONS
from tests.support.scenarios import play

rule = pytest.mark.rule


def ready(steps, *stations, **options):
    """Play steps on stations that are ready for traffic."""
    return play(f"normalise\n{steps}", *stations, **options)


def moves(*sections):
    """Steps for a train that stands on the first of these sections and runs onto the last."""
    return "\n".join(
        f"occupy {ahead}\nvacate {behind}\nwait 1s" for behind, ahead in pairwise(sections)
    )


def edited(name, *changes, adding=""):
    """A shipped station's text, with (old, new) changes and further keys."""
    text = (STATIONS / f"{name}.yaml").read_text(encoding="utf-8")
    for old, new in changes:
        assert text.count(old) == 1, old
        text = text.replace(old, new)
    return f"{text}\n{adding}\n"


def indications(bench):
    return {
        name: value
        for cabinet in bench.cabinets
        for name, value in cabinet.logic.indications(cabinet.state).items()
    }
