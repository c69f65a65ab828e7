import jsonschema
import pytest
from ruamel.yaml import YAML

from protocols.protocol import shipped
from protocols.schema import json_schema


@pytest.fixture(scope="module")
def validator():
    schema = json_schema()
    jsonschema.Draft7Validator.check_schema(schema)
    return jsonschema.Draft7Validator(schema)


@pytest.mark.parametrize("name", shipped())
def test_the_schema_accepts_each_shipped_protocol(validator, name):
    validator.validate(YAML(typ="safe", pure=True).load(shipped()[name]))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("gain:", "gian:"),
        ("file:", "flie:"),
        ("70 dBA", "70"),
        ("sound: echo", "sound: eco"),
        ("repeats: 10", "repeats: often"),
        ("hook: thurstone", "{hook: thurstone, modle: x}"),
    ],
)
def test_the_schema_shows_an_editor_a_mistake(validator, old, new):
    text = shipped()["echo"].read_text(encoding="utf-8").replace(old, new)
    assert not validator.is_valid(YAML(typ="safe", pure=True).load(text))
