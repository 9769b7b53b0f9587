import json
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator
from ruamel.yaml import YAML
from typer.testing import CliRunner

from softplc.cli.main import application
from softplc.files.shipped import IO_MAPS, STATIONS
from tests.support.layouts import edited

SCHEMAS = Path(__file__).parents[2] / "docs" / "schema"


def committed(kind):
    return json.loads((SCHEMAS / f"{kind}.json").read_text(encoding="utf-8"))


def objections(kind, document):
    validator = Draft202012Validator(committed(kind))
    return [error.message for error in validator.iter_errors(YAML(typ="safe").load(document))]


@pytest.mark.parametrize("kind", ["station", "map"])
def test_the_committed_schema_is_current(kind):
    printed = json.loads(CliRunner().invoke(application("schema"), ["schema", kind]).stdout)
    Draft202012Validator.check_schema(printed)
    assert printed == committed(kind), f"run: softplc schema {kind} > docs/schema/{kind}.json"


@pytest.mark.parametrize(("kind", "folder"), [("station", STATIONS), ("map", IO_MAPS)])
def test_an_editor_accepts_the_shipped_files(kind, folder):
    found = {path.name: objections(kind, path) for path in folder.glob("*.yaml")}
    assert found["rio_arlanzon.yaml"] == []
    assert not any(found.values()), found


def test_an_editor_sees_a_misspelt_key_and_a_time_without_a_unit():
    text = edited(("k1], length", "k1], lenght"), add="times: {d0: 20}")
    assert len(objections("station", text)) == 2
