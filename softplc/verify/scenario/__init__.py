"""Scenario files: a step a line, run on a bench under the safety monitor."""

from softplc.verify.scenario.script import (
    Scenario,
    ScenarioFailure,
    parse_scenario,
    read_scenario,
)

__all__ = ["Scenario", "ScenarioFailure", "parse_scenario", "read_scenario"]
