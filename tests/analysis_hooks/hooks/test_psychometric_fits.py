"""The curve against psignifit, and d′ against R's psyphy."""

from functools import partial

import numpy as np
import pytest
from scipy.stats import beta, norm

from analysis_hooks.hooks.psychometric import detection_theory as theory
from analysis_hooks.hooks.psychometric.curve import fit_curve, rate_summary, summary
from benchmarks.psychometric import constant, d_prime_coverage, recovery, staircase

# The example in psignifit's documentation (Schütt, Harmeling, Macke and Wichmann): 90 trials each.
LEVELS = np.array([1, 1.5, 2, 2.5, 3, 3.5, 4, 4.5, 5, 6, 7, 8, 10]) / 1000
RIGHT = np.array([45, 50, 44, 44, 52, 53, 62, 64, 76, 79, 88, 90, 90])
TRIALS = np.full(13, 90)


def psignifits(**options):
    import psignifit

    return psignifit.psignifit(np.c_[LEVELS, RIGHT, TRIALS], experiment_type="2AFC", **options)


def test_psignifits_example_gives_psignifits_estimates():
    theirs, curve = psignifits(), fit_curve(LEVELS, RIGHT, TRIALS, guess=0.5)
    for draws, expected in (
        (curve.middle, theirs.parameter_estimate["threshold"]),
        (curve.width, theirs.parameter_estimate["width"]),
        (curve.threshold(0.9), theirs.threshold(0.9)[0]),
        (curve.slope, theirs.slope_at_proportion_correct(0.75)),
    ):
        assert np.median(draws) == pytest.approx(expected, rel=0.01)
    assert np.median(curve.lapse) == pytest.approx(theirs.parameter_estimate["lambda"], abs=0.003)


@pytest.mark.filterwarnings("ignore::RuntimeWarning:psignifit")
def test_with_the_same_priors_psignifit_gives_the_same_intervals():
    priors = {
        "width": lambda width: 1 / np.maximum(width, 1e-6),
        "lambda": lambda lapse: beta.pdf(np.maximum(lapse, 2e-4), 0.5, 20),  # finite on its grid
    }
    options = {"priors": priors, "fixed_parameters": {"eta": 0}, "bounds": {"lambda": (0, 0.05)}}
    theirs = psignifits(**options).confidence_intervals
    curve = fit_curve(LEVELS, RIGHT, TRIALS, guess=0.5)
    assert summary(curve.middle)[1:] == pytest.approx(theirs["threshold"]["0.95"], rel=0.02)
    assert summary(curve.width)[1:] == pytest.approx(theirs["width"]["0.95"], rel=0.03)
    assert rate_summary(curve.lapse)[1:] == pytest.approx(theirs["lambda"]["0.95"], abs=0.003)


def test_a_fitted_floor_and_a_falling_curve_are_recovered():
    x = np.r_[np.nan, np.linspace(10, 30, 9)]
    chances = 0.1 + 0.85 * np.nan_to_num(norm.sf(x, 18, 3))
    curve = fit_curve(x, 5000 * chances, np.full(10, 5000), guess=None, rising=False)
    found = np.median([curve.middle, curve.width, curve.lapse, curve.guess], axis=1)
    assert found == pytest.approx([18, -3 * 2 * norm.ppf(0.95), 0.05, 0.1], rel=0.01)


def test_counts_that_scatter_widen_the_interval():
    scattered = RIGHT + np.array([9, -9] * 5 + [0] * 3)
    tight, loose = (fit_curve(LEVELS, right, TRIALS, guess=0.5) for right in (RIGHT, scattered))
    assert tight.dispersion == 1
    assert loose.middle.std() > 1.5 * tight.middle.std()


@pytest.mark.parametrize("procedure", [constant, staircase])
def test_intervals_hold_the_truth_and_guessing_gives_no_threshold(procedure):
    shares = recovery(procedure, studies=150)
    assert shares["found"] > 0.97
    assert min(shares["threshold"], shares["slope"], shares["lapse"]) > 0.9  # 3 SE below 95 %
    assert abs(shares["error"]) < 1
    assert recovery(procedure, studies=100, deaf=True)["found"] < 0.1


@pytest.mark.parametrize(
    ("formula", "rates", "expected"),
    [  # psyphy 0.2-3: dprime.mAFC, dprime.ABX, dprime.SD and dprime.oddity
        (partial(theory.intervals, count=2), [0.8], 1.190206),
        (theory.two_intervals, [0.8, 0.2], 1.190206),
        (partial(theory.intervals, count=3), [0.8], 1.652414),
        (partial(theory.intervals, count=4), [0.6], 1.153230),
        (partial(theory.abx, rule="differencing"), [0.8, 0.3], 2.037147),
        (partial(theory.abx, rule="independent"), [0.8, 0.3], 1.804983),
        (partial(theory.same_different, rule="differencing"), [0.8, 0.3], 2.646832),
        (partial(theory.same_different, rule="independent"), [0.8, 0.3], 2.120262),
        (partial(theory.same_different, rule="independent"), [0.3, 0.8], -2.120262),
        (theory.odd_one_out, [0.7], 2.503705),
    ],
)
def test_d_prime_matches_r(formula, rates, expected):
    value, low, high = theory.estimate(formula, *((round(100 * rate), 100) for rate in rates))
    assert value == pytest.approx(expected, abs=1e-4)
    assert low < value < high


def test_the_interval_of_d_prime_holds_the_truth():
    assert 0.9 < d_prime_coverage(studies=150, trials=50, d_prime=1.5) < 0.995


def test_a_listener_who_never_hits_has_no_sensitivity():
    assert theory.estimate(theory.yes_no, (0, 30), (0, 170))[0] == 0
    assert theory.estimate(theory.yes_no, (0, 30), (1, 170))[0] == 0
    perfect = theory.estimate(theory.yes_no, (30, 30), (0, 170))[0]
    assert perfect == pytest.approx(norm.ppf(29.5 / 30) - norm.ppf(0.5 / 170))
