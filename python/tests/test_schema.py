"""The JSON Schema, by an independent validator."""

import json
import re
import subprocess

import pytest
import yaml
from conftest import COMMAND
from jsonschema import Draft7Validator


class Yaml12(yaml.SafeLoader):
    """As in an editor, 1e-10 is a number."""


Yaml12.add_implicit_resolver("tag:yaml.org,2002:float", re.compile(r"^\d+e[-+]?\d+$"), list("0123456789"))


@pytest.fixture(scope="module")
def validator():
    schema = json.loads(subprocess.check_output([COMMAND, "schema"]))
    Draft7Validator.check_schema(schema)
    return Draft7Validator(schema)


def test_every_shipped_study_is_valid(validator, root):
    paths = sorted((root / "studies").rglob("*.yaml"))
    assert paths
    for path in paths:
        # As in an editor, keys are text.
        study = json.loads(json.dumps(yaml.load(path.read_text(), Yaml12)))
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
