"""A whole scenario. It is checked in full before any of it runs."""

from dataclasses import dataclass
from pathlib import Path

from softplc.files.errors import FileError, Problem, UserError
from softplc.files.text import clean_name, read_text
from softplc.verify.bench import Bench
from softplc.verify.monitor import Violation
from softplc.verify.scenario.steps import Desk, Language, Step, StepFailed

MAX_STEPS = 200_000
_MOST_PROBLEMS = 50


class ScenarioFailure(Exception):  # noqa: N818
    """A step did not do as it should, or the safety monitor objected."""

    def __init__(self, source: str, line: int, step: str, reasons: tuple[str, ...]) -> None:
        super().__init__(source, line, step, reasons)
        self.source, self.line, self.step, self.reasons = source, line, step, reasons

    def __str__(self) -> str:
        return "\n    ".join((f"{self.source}:{self.line}: {self.step}", *self.reasons))


@dataclass(frozen=True)
class Line:
    number: int
    text: str
    step: Step


@dataclass(frozen=True)
class Scenario:
    source: str
    lines: tuple[Line, ...]

    def run(self, bench: Bench) -> None:
        """Run it on the bench that it was read for, or on a fork of that."""
        desk = Desk(bench)
        for line in self.lines:
            try:
                line.step(desk)
            except StepFailed as failure:
                raise self._failure(line, bench, *failure.args) from None
            except Violation as violation:
                raise self._failure(line, bench, f"safety monitor: {violation}") from None
            except UserError as error:
                raise FileError([Problem(self.source, line.number, str(error))]) from None

    def _failure(self, line: Line, bench: Bench, *reasons: str) -> ScenarioFailure:
        if (incident := bench.world.incident) and incident not in reasons[0]:
            reasons += (f"the trains are paused: {incident}",)
        return ScenarioFailure(self.source, line.number, line.text, reasons)


def read_scenario(path: Path, bench: Bench) -> Scenario:
    return parse_scenario(read_text(path), str(path), bench)


def parse_scenario(text: str, source: str, bench: Bench) -> Scenario:
    """Raises FileError with every step that makes no sense for the bench's stations."""
    texts = [
        (number, step)
        for number, raw in enumerate(text.split("\n"), start=1)
        if (step := clean_name(raw.partition("#")[0]))
    ]
    if not 0 < len(texts) <= MAX_STEPS:
        cause = f"it has more than {MAX_STEPS:,} steps" if texts else "it has no steps"
        raise FileError([Problem(source, 0, cause)])
    language = Language(bench)
    lines, problems = [], []
    for number, step in texts:
        try:
            lines.append(Line(number, step, language.parse(step)))
        except UserError as error:
            problems.append(Problem(source, number, str(error)))
            if len(problems) == _MOST_PROBLEMS:
                break
    if problems:
        raise FileError(problems)
    return Scenario(source, tuple(lines))
