import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from experiments.simulation.listener import ModelListener
from protocols.plan import Plan
from protocols.protocol import load_protocol, shipped
from tests.commands import tonebooth, validator_issues


def test_the_model_listener_chooses_as_case_v_says():
    protocol = load_protocol("chords")
    listener = ModelListener(protocol, subject="sim01", seed=0)
    trial, scale = Plan(protocol, seed=0, listener=1).current, listener.truth()["scale"]
    first = np.mean([listener.react(trial).key == "f" for _ in range(4000)])
    assert first == pytest.approx(
        norm.cdf(scale[trial.sounds[0]] - scale[trial.sounds[1]]), abs=0.03
    )


@pytest.mark.timeout(400)
def test_every_shipped_protocol_completes_and_exports_valid_bids(tmp_path):
    tonebooth("simulate", *shipped(), "--data", tmp_path, timeout=380)
    status = tonebooth("status", "--data", tmp_path).stdout
    assert status.count("complete, simulated") == len(shipped())
    assert validator_issues(tmp_path / "bids") == []

    analysis = tonebooth(
        "analyze", tmp_path / "bids", "--hook", "threshold", "--task", "threshold", "--json"
    )
    truth = json.loads(next(tmp_path.glob("sessions/*threshold/session.json")).read_text())["truth"]
    (found,) = json.loads(analysis.stdout)
    levels = pd.DataFrame(found["thresholds"]).threshold
    assert levels.mean() == pytest.approx(truth["threshold"], abs=3)


def test_a_seed_repeats_and_further_listeners_get_new_ids(tmp_path):
    for data in ("a", "b", "b"):
        tonebooth("simulate", "echo", "--trials", 9, "--no-eeg", "--data", tmp_path / data)
    a, b1, b2 = (path.read_text() for path in sorted(tmp_path.glob("*/bids/sub-*/*/*/*events.tsv")))
    assert a == b1 != b2


def test_a_data_folder_that_is_a_file_is_refused(tmp_path):
    (tmp_path / "data").touch()
    assert "--data" in tonebooth("simulate", "chords", cwd=tmp_path, status=2).stderr
