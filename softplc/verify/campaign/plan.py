"""The campaign of some stations: which tests there are, and the steps of each."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from softplc.files.errors import UserError, did_you_mean
from softplc.station.export.rows import Row
from softplc.station.station import Station
from softplc.verify.campaign.families import FAMILIES
from softplc.verify.campaign.families.rest import come_to_rest
from softplc.verify.campaign.family import Family
from softplc.verify.campaign.scene import Scene
from softplc.verify.campaign.script import Case
from softplc.verify.campaign.site import Site, survey
from softplc.verify.campaign.stage import Stage


@dataclass(frozen=True)
class Test:
    family: Family[Any]
    site: Site
    name: str
    subject: object


class Plan:
    def __init__(
        self,
        stations: Iterable[Station],
        tables: Mapping[str, Mapping[str, Row]] | None = None,
        only: Collection[str] = (),
        *,
        split: bool = False,
        silent: Collection[str] | None = None,
    ) -> None:
        """`tables` has engineers' rows by station, and `only` the beginnings of families' codes.

        `silent` is for a running interlocking, and has the lines for which nobody answers there.
        """
        self.sites = survey(stations, tables or {})
        for id_, site in self.sites.items():
            site.split = split
            site.silent = frozenset(n for n in site.layout.lines if f"{id_}.{n}" in (silent or ()))
        self.tests = [
            Test(family, site, name, subject)
            for family in _chosen(only)
            for site in self.sites.values()
            for name, subject in family.subjects(site).items()
        ]
        self.opening = Case("Ready for traffic")
        self._scene = Scene()
        come_to_rest([Stage(site, self.opening, self._scene) for site in self.sites.values()])
        for site in self.sites.values() if silent is not None else ():
            # Only a bench can sweep a counted section without a train (T3).
            counted = (name for name, section in site.layout.sections.items() if section.counted)
            self._scene.prenormalised.update((site.id, name) for name in counted)

    @property
    def at_rest(self) -> list[str]:
        """The expectations that hold before any test."""
        case = Case("")
        for site in self.sites.values():
            stage = Stage(site, case, self._scene)
            for name in site.layout.sections:
                stage.expect(name, occupied=False)
            stage.expect_station()
        return [step for step in case.steps if isinstance(step, str)]

    def script(self, test: Test) -> Case:
        """It is written only when it is wanted, since a large station's would fill the memory."""
        family, top = test.family, Case("")
        stage = Stage(test.site, top, Scene() if family.cold else self._scene)
        with stage.case(family.title, family.rules):
            family.write(stage, test.subject)
        (case,) = top.steps
        assert isinstance(case, Case)
        return case


def _chosen(only: Collection[str]) -> list[Family[Any]]:
    codes = [family.code for family in FAMILIES]
    for start in only:
        if not any(code.startswith(start.upper()) for code in codes):
            mend = did_you_mean(start, codes) or "there are " + ", ".join(codes)
            raise UserError(f"{start} is no family of tests; {mend}")
    starts = tuple(start.upper() for start in only) or ("",)
    return [family for family in FAMILIES if family.code.startswith(starts)]
