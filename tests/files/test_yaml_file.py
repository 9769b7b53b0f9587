from collections.abc import Mapping
from typing import Literal

import pytest

from softplc.files.errors import FileError
from softplc.files.yaml_file import MAX_YAML_BYTES, Model, parse_yaml


class Device(Model):
    port: int
    mode: Literal["fast", "slow"] = "slow"
    spare: bool = False


class Rack(Model):
    format: int
    devices: Mapping[str, Device] = {}
    order: tuple[int, ...] = ()


def read(text):
    doc = parse_yaml(text, "f")
    doc.require_format(1)
    return doc.validate(Rack)


def faults(text):
    with pytest.raises(FileError) as caught:
        read(text)
    return str(caught.value).splitlines()


def test_names_stay_as_written():
    doc = parse_yaml("NO: 010\n1E1: [on, 1.50, 2026-01-02]\nempty:\nquoted: 'null'\n", "f")
    expected = {"NO": "010", "1E1": ["on", "1.50", "2026-01-02"], "empty": None, "quoted": "null"}
    assert doc.data == expected


def test_every_fault_is_given_at_once_with_its_line():
    text = """format: 1
devices:
  a: {prot: 1}
  a: {port: 2}
  b: {port: x, mode: fats}
  c: {spare: maybe}
order:
  - 1
  - two
"""
    assert faults(text) == [
        "f:3: unknown key prot in devices.a; did you mean port?",
        "f:4: the key a is repeated (first on line 3); rename or remove one",
        "f:5: devices.b.mode cannot be fats; did you mean fast?",
        "f:5: devices.b.port cannot be x; write a whole number",
        "f:6: devices.c lacks the key port; add it",
        "f:6: devices.c.spare cannot be maybe; write true or false",
        "f:9: order cannot be two; write a whole number",
    ]


def test_carrying_on_keeps_the_fault_and_gives_what_was_meant():
    doc = parse_yaml("format: 1\ndevices:\n  a: {prot: 7}\n", "f")
    assert doc.validate(Rack, carry_on=True).devices["a"].port == 7
    with pytest.raises(FileError, match="unknown key prot"):
        doc.raise_problems()


def test_a_thousands_comma_is_not_read_as_a_smaller_number():
    assert "unknown key 500" in faults("format: 1\ndevices: {a: {port: 1,500}}")[0]


def test_keys_that_differ_only_in_their_apostrophe_are_repeated():
    assert "repeated" in faults("format: 1\ndevices:\n  E'1: {port: 1}\n  E\u20191: {port: 2}")[0]


def test_anchors_and_merges():
    rack = read("format: 1\ndevices:\n  a: &a {port: 1, mode: fast}\n  b: {port: 2, <<: *a}\n")
    assert rack.devices["b"] == Device(port=2, mode="fast")


def test_an_empty_key_is_a_key_left_out():
    assert read("---\nformat: 1\ndevices:\n...\n").devices == {}


def test_a_newer_format_is_the_only_fault_reported():
    assert faults("format: 2\nnovelty: 1\n") == [
        "f:1: format 2 is newer than this softplc, which reads format 1; upgrade softplc"
    ]


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))
CHAIN = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(40))


@pytest.mark.parametrize(
    ("text", "start"),
    [
        ("", "f:1: the file is empty"),
        ("- a", "f:1: the file does not hold keys"),
        ("devices:", "f:1: the key format is missing"),
        ("format: one", "f:1: one is not a format"),
        ("format: 1\ndevices:\n\ta: {port: 1}", "f:3: a tab indents this line"),
        ("format: 1\ndevices:\n  a: {port: 1\n  b: {port: 2}", "f:3: this is not valid YAML"),
        ("format: 1\n---\nformat: 1", "f:3: a second document"),
        ("format: !!python/name:len 1", "f:1: the tag"),
        ("format: 1\n[a]: 1", "f:2: a key must be a plain name"),
        ('format: "\\ud800"', "f:1: an escape"),
        ("a: &a [*a]", "f:1: no finished anchor &a"),
        pytest.param("a: " + "[" * 5_000, "f:1: this is nested more than 20 deep", id="deep"),
        pytest.param(BOMB, "f:16: with its aliases written out", id="aliases"),
        pytest.param(CHAIN, "f:20: this is nested more than 20 deep", id="deep by aliases"),
        pytest.param("#" * (MAX_YAML_BYTES + 1), "f: it is larger than the limit", id="large"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_cause(text, start):
    assert faults(text)[0].startswith(start)
