"""YAML as a tree of text that remembers its lines.

No scalar is given a type here, so `NO`, `010` and `1E1` stay what their author wrote. The model
that is later laid over the tree knows where it wants a number.
"""

import re
from collections.abc import Iterator
from typing import TypeAlias

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from softplc.files.errors import FileError, Problem
from softplc.files.text import clean_name

MAX_DEPTH = 20
MAX_VALUES = 200_000  # with every alias written out

Node: TypeAlias = "Keyed | Listed | str | None"

_NOTHING = ("", "~", "null")
_PLAIN_TAGS = (None, "!", *(f"tag:yaml.org,2002:{name}" for name in ("str", "seq", "map")))
_ODD_SPACES = dict.fromkeys(map(ord, "\u00a0\u2007\u202f\u2028\u2029\x0c"), " ")
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_INDENTING_TAB = re.compile(r" *\t")


class Keyed(dict[str, Node]):
    """A mapping, and the line of each key."""

    def __init__(self) -> None:
        super().__init__()
        self.lines: dict[str, int] = {}


class Listed(list[Node]):
    """A sequence, and the line of each item."""

    def __init__(self) -> None:
        super().__init__()
        self.lines: list[int] = []


def parse_tree(text: str, source: str) -> tuple[Node, list[Problem]]:
    """The tree, and the faults that did not stop it from being read."""
    # Text pasted from a document brings spaces that look like any other.
    text = text.translate(_ODD_SPACES)
    reader = _Reader(YAML(typ="safe", pure=True).parse(text), source)
    try:
        return reader.document(), reader.problems
    except MarkedYAMLError as error:
        raise FileError([*reader.problems, _syntax_problem(error, text, source)]) from None
    # ruamel asserts the version in a %YAML line, and lets chr() judge an escape.
    except (YAMLError, AssertionError, ValueError, OverflowError) as error:
        cause = f"this is not valid YAML: {str(error).splitlines()[0]}"
        raise FileError([Problem(source, 0, cause)]) from None


class _Reader:
    def __init__(self, stream: Iterator[events.Event], source: str) -> None:
        self.problems: list[Problem] = []
        self._stream = stream
        self._source = source
        self._anchors: dict[str, tuple[Node, int, int]] = {}  # with its size and its height
        self._deepest = 0
        self._values = 0

    def document(self) -> Node:
        root: Node = None
        for event in self._stream:
            if isinstance(event, events.NodeEvent):
                found = self._node(event, 0)
                if root is not None and found is not None:
                    raise self._fatal(event, "a second document starts here", "keep one to a file")
                root = root if found is None else found
        return root

    def _node(self, event: events.Event, depth: int) -> Node:
        assert isinstance(event, events.NodeEvent)
        if isinstance(event, events.AliasEvent):
            return self._alias(event, depth)
        if (tag := getattr(event, "tag", None)) not in _PLAIN_TAGS:
            raise self._fatal(event, f"the tag {tag} means nothing here", "remove it")
        values_before, deepest_before, self._deepest = self._values, self._deepest, 0
        self._count(event, 1, depth)
        node: Node
        if isinstance(event, events.ScalarEvent):
            node = None if not event.style and event.value in _NOTHING else self._text(event)
        elif isinstance(event, events.SequenceStartEvent):
            node = self._sequence(depth)
        else:
            node = self._mapping(depth)
        if event.anchor:
            self._anchors[event.anchor] = node, self._values - values_before, self._deepest - depth
        self._deepest = max(self._deepest, deepest_before)
        return node

    def _text(self, event: events.ScalarEvent) -> str:
        if _UNPRINTABLE.search(event.value):
            raise self._fatal(event, "an escape here stands for no printable character")
        return str(event.value)

    def _alias(self, event: events.AliasEvent, depth: int) -> Node:
        if event.anchor not in self._anchors:
            raise self._fatal(event, f"no finished anchor &{event.anchor} comes before this alias")
        node, size, height = self._anchors[event.anchor]
        self._count(event, size, depth + height)
        return node

    def _sequence(self, depth: int) -> Listed:
        items = Listed()
        while not isinstance(event := next(self._stream), events.SequenceEndEvent):
            items.append(self._node(event, depth + 1))
            items.lines.append(_line(event))
        return items

    def _mapping(self, depth: int) -> Keyed:
        entries, merged = Keyed(), Keyed()
        while not isinstance(event := next(self._stream), events.MappingEndEvent):
            if not isinstance(event, events.ScalarEvent):
                raise self._fatal(event, "a key must be a plain name")
            key = clean_name(self._text(event))
            value = self._node(next(self._stream), depth + 1)
            if key == "<<" and not event.style:
                self._merge(event, value, merged)
            elif key in entries:
                cause = f"the key {key} is repeated (first on line {entries.lines[key]})"
                self.problems.append(
                    Problem(self._source, _line(event), cause, "rename or remove one")
                )
            else:
                entries[key], entries.lines[key] = value, _line(event)
        self._merge(event, merged, entries)
        return entries

    def _merge(self, event: events.Event, value: Node, into: Keyed) -> None:
        for other in value if isinstance(value, Listed) else [value]:
            if not isinstance(other, Keyed):
                raise self._fatal(event, "only mappings can be merged with <<")
            for key in other:
                if key not in into:
                    into[key], into.lines[key] = other[key], other.lines[key]

    def _count(self, event: events.Event, values: int, depth: int) -> None:
        self._values += values
        self._deepest = max(self._deepest, depth)
        if depth > MAX_DEPTH:
            raise self._fatal(event, f"this is nested more than {MAX_DEPTH} deep")
        if self._values > MAX_VALUES:
            cause = f"with its aliases written out, the file has more than {MAX_VALUES:,} values"
            raise self._fatal(event, cause)

    def _fatal(self, event: events.Event, cause: str, mend: str = "") -> FileError:
        return FileError([*self.problems, Problem(self._source, _line(event), cause, mend)])


def _line(event: events.Event) -> int:
    return int(event.start_mark.line) + 1


def _syntax_problem(error: MarkedYAMLError, text: str, source: str) -> Problem:
    mark = error.problem_mark or error.context_mark
    line = mark.line + 1 if mark else 0
    lines = text.split("\n")
    if 0 < line <= len(lines) and _INDENTING_TAB.match(lines[line - 1]):
        return Problem(source, line, "a tab indents this line", "indent with spaces")
    mend = "check the indentation, and put text that holds : or # in quotes"
    if error.context_mark and ("flow" in error.context or "quoted" in error.context):
        # An unclosed bracket is noticed only further down.
        line, mend = error.context_mark.line + 1, "check the brackets, quotes and commas"
    elif "\\t" in str(error.problem):
        mend = "use spaces in place of tabs"
    return Problem(source, line, f"this is not valid YAML: {error.problem}", mend)
