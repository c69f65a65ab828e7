"""Public paired-comparison data against R's psych, eba and BradleyTerry2."""

import json

import numpy as np
import pandas as pd
import pytest

from analysis_hooks.scaling import intervals
from analysis_hooks.scaling.files import scale_file
from analysis_hooks.scaling.matrices import read_matrix
from protocols.reading.tables import read_table

MATRICES = {
    "citations_counts": ("citations", None),
    "envirosound_counts": ("envirosound", None),
    "heaviness_counts": ("heaviness", None),
    "pwcmp_tmo_counts": ("pwcmp_tmo", None),
    "schoolsubjects_boys_counts": ("schoolsubjects", "boys"),
    "schoolsubjects_girls_counts": ("schoolsubjects", "girls"),
    "vegetables_counts_inferred": ("vegetables", "from_inferred_counts"),
}


def reference(real_data, name, part=None):
    whole = json.loads((real_data / "paired" / f"{name}_reference.json").read_bytes())
    return whole[part] if part else whole


def scaled(real_data, name, model="thurstone", **options):
    return scale_file(real_data / "paired" / f"{name}.csv", model, **options)


def assert_test(ours, chi2, theirs):
    assert ours["chi2"] == pytest.approx(chi2, abs=1e-3)
    assert ours["df"] == theirs["df"]
    assert ours["p_value"] == pytest.approx(theirs["p"], abs=1e-4)


@pytest.mark.parametrize("name", MATRICES)
def test_scales_and_fit_statistics_match_r(real_data, name):
    known = reference(real_data, *MATRICES[name])
    squares, probit, logit = (
        scaled(real_data, name, model).overall
        for model in ("thurstone", "thurstone-ml", "bradley-terry")
    )
    assert list(squares.items["name"]) == known["items"]
    values = squares.items["value"]
    if "scale" in known["psych_thurstone"]:
        assert list(values - values.min()) == pytest.approx(
            known["psych_thurstone"]["scale"], abs=1e-4
        )
        mosteller = known["mosteller_not_from_package"]
        assert_test(squares.statistics["mosteller"], mosteller["chi2"], mosteller)
    assert len(squares.statistics["unanimous_pairs"]) == known["cells_with_zero_wins"]
    values = probit.items["value"]
    assert list(values - values[0]) == pytest.approx(known["eba_thurstone"]["scale"], abs=1e-4)
    assert_test(probit.statistics["deviance"], known["eba_thurstone"]["G2"], known["eba_thurstone"])
    values = logit.items["value"]
    assert list(values - values[0]) == pytest.approx(known["BradleyTerry2"]["ability"], abs=1e-4)
    assert_test(logit.statistics["deviance"], known["BradleyTerry2"]["deviance"], known["eba_btl"])
    if "eba_kendall_u" in known:
        kendall = known["eba_kendall_u"]["with_continuity_correction"]
        ours = squares.statistics["agreement"]
        expected = kendall["u"], kendall["chi"], kendall["df"]
        assert (ours["u"], ours["chi2"], ours["df"]) == pytest.approx(expected, abs=1e-4)
    theirs = known["eba_stochastic_transitivity_violations"]
    expected = {kind: theirs[kind] for kind in ("weak", "moderate", "strong")}
    assert squares.statistics["transitivity"] == expected | {"triads": theirs["n.tests"]}


@pytest.mark.parametrize("name", MATRICES)
@pytest.mark.parametrize(
    ("model", "package"), [("thurstone-ml", "eba_thurstone"), ("bradley-terry", "BradleyTerry2")]
)
def test_the_bootstrap_spreads_as_rs_standard_errors_say(real_data, name, model, package):
    wins = read_matrix(read_table(real_data / "paired" / f"{name}.csv"), judgements=None).wins
    drawn = intervals.bootstrap(wins, model)
    errors = (drawn - drawn[:, :1]).std(axis=0)
    assert errors == pytest.approx(reference(real_data, *MATRICES[name])[package]["se"], rel=0.07)


def test_guilfords_proportions_give_his_scale(real_data):
    values = scaled(real_data, "vegetables_proportions").overall.items["value"]
    published = [0, 0.522, 0.654, 0.980, 1.117, 1.144, 1.400, 1.444, 1.629]
    assert list(values - values.min()) == pytest.approx(published, abs=5.1e-4)


def test_proportions_with_their_number_of_judges_are_tested_like_counts(real_data):
    scale = scaled(real_data, "vegetables_proportions", judgements=148).overall
    known = reference(real_data, "vegetables", "from_inferred_counts")
    assert scale.statistics["deviance"]["chi2"] == pytest.approx(
        known["eba_thurstone"]["G2"], rel=0.01
    )


def test_kendalls_dog_is_as_inconsistent_as_published(real_data):
    triads = scaled(real_data, "kendall_dog_counts").overall.statistics["circular_triads"]
    known = reference(real_data, "kendall_dog")["eba_circular_alternative_less"]
    ours = [triads[name] for name in ("count", "most", "expected", "zeta", "p_value")]
    theirs = [known[name] for name in ("T", "T.max", "T.exp", "zeta", "p.value")]
    assert ours == pytest.approx(theirs, abs=1e-4)


@pytest.mark.parametrize("name", ["envirosound", "pwcmp_tmo"])
def test_trial_tables_match_r(real_data, name):
    scales, known = scaled(real_data, f"{name}_trials", "bradley-terry"), reference(real_data, name)
    values = scales.overall.items.set_index("name")["value"][known["items"]]
    assert list(values - values.iloc[0]) == pytest.approx(
        known["BradleyTerry2"]["ability"], abs=1e-4
    )
    assert len(scales.listeners) == {"envirosound": 74, "pwcmp_tmo": 18}[name]
    for theirs in known.get("eba_circular_per_listener_alternative_less", ()):
        ours = scales.listeners[str(theirs["listener"])].statistics["circular_triads"]
        expected = theirs["T"], theirs["zeta"], theirs["p.value"]
        assert (ours["count"], ours["zeta"], ours["p_value"]) == pytest.approx(expected, abs=1e-4)
    if name == "envirosound":  # each pair is listed in one order only
        assert scales.overall.statistics["order_bias"] is None
        kendall = known["eba_kendall_u"]["with_continuity_correction"]
        assert scales.overall.statistics["agreement"]["chi2"] == pytest.approx(
            kendall["chi"], abs=1e-3
        )


def test_the_order_effect_in_lifted_weights_matches_r(real_data, tmp_path):
    rows = []
    for order in 1, 2:
        path = real_data / "paired" / f"heaviness_order{order}_counts.csv"
        counts = pd.read_csv(path, index_col=0)
        for (winner, loser), count in counts.stack().items():
            pair = sorted([winner, loser], key=list(counts).index, reverse=order == 2)
            rows += [(*pair, winner)] * count
    pd.DataFrame(rows, columns=["first", "second", "chosen"]).to_csv(
        tmp_path / "t.csv", index=False
    )
    bias = scale_file(tmp_path / "t.csv", "bradley-terry").overall.statistics["order_bias"]
    known = reference(real_data, "heaviness")["eba_order"]["order_effect"]
    assert np.exp(-bias["advantage"]) == pytest.approx(known, abs=2e-4)  # R's favours the second
