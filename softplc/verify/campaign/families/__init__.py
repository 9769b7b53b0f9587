"""Every family of tests. Those coded TS follow the test specifications of the same numbers."""

from softplc.verify.campaign.families import (
    automatic,
    cancelling,
    conditions,
    free_wired,
    line_faults,
    lines,
    passage,
    points,
    sections,
    setting,
    signals,
    station,
    wiring,
)

_MODULES = (
    station,
    points,
    sections,
    setting,
    conditions,
    passage,
    cancelling,
    automatic,
    signals,
    lines,
    line_faults,
    wiring,
    free_wired,
)
FAMILIES = sorted(
    (family for module in _MODULES for family in module.FAMILIES),
    key=lambda family: (family.code != "TABLE", not family.code.startswith("TS-"), family.code),
)
