"""The JSON Schema, by an independent validator."""

import json

import pytest
import yaml
from jsonschema import Draft7Validator


@pytest.fixture
def validator(command):
    schema = json.loads(command("schema"))
    Draft7Validator.check_schema(schema)
    return Draft7Validator(schema)


def test_every_shipped_study_is_valid(validator, root):
    paths = sorted((root / "studies").glob("*.yaml"))
    assert paths
    for path in paths:
        # As in an editor, keys are text.
        study = json.loads(json.dumps(yaml.safe_load(path.read_text())))
        assert [error.message for error in validator.iter_errors(study)] == [], path


def test_init_points_editors_to_the_schema(validator, command, tmp_path):
    command("init", "demo")
    first_line, *_ = (text := (tmp_path / "demo/study.yaml").read_text()).splitlines()
    name = first_line.removeprefix("# yaml-language-server: $schema=")
    assert json.loads((tmp_path / "demo" / name).read_text()) == validator.schema
    validator.validate(yaml.safe_load(text))


@pytest.mark.parametrize(
    "mistake",
    [
        {"laod": {}},
        {"load": {"sigma": "wide"}},
        {"stages": {"stability": {"use": "dprime"}}},
        {"stages": {"stability": {"use": "d-prime", "max_samples": 3}}},
        {"stages": {"sampling": {"max_sample": 3}}},
        {"stages": {"sampling": {"script": "a.rhai"}}},
        {"stages": {"indexing": [{"script": "a.rhai", "limit": 3}]}},
    ],
)
def test_mistakes_are_invalid(validator, mistake):
    sound = {"version": 1, "network": "case.m", "stages": {"stability": "none", "sampling": {"cov": 0.1}}}
    assert validator.is_valid(sound) and not validator.is_valid({**sound, **mistake})
