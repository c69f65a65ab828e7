"""A stored session resumes by replaying its seed, so released designs keep their trials."""

import json
from pathlib import Path

import pytest

from tests.protocols.released_trials import NAMES, fingerprint

STORED = json.loads(Path(__file__).with_name("released_trials.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", NAMES)
def test_trials_and_simulated_answers_are_those_of_the_first_release(name, tmp_path):
    assert fingerprint(name, tmp_path) == STORED[name]
