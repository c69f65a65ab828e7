import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from analysis_hooks.estimators.grey import BandPowers, GreyAssociation, grey_degrees


def test_grey_degrees_match_a_case_worked_from_the_equations():
    # Differences: a-b (1, 2), a-c (4, 8), b-c (3, 6).
    # Reference a: Δmin 1, Δmax 8. Reference b: 1 and 6. Reference c: 3 and 8.
    expected = [
        [1, (5 / 5 + 5 / 6) / 2, (5 / 8 + 5 / 12) / 2],
        [(4 / 4 + 4 / 5) / 2, 1, (4 / 6 + 4 / 9) / 2],
        [(7 / 8 + 7 / 12) / 2, (7 / 7 + 7 / 10) / 2, 1],
    ]
    np.testing.assert_allclose(grey_degrees([[1, 2], [2, 4], [5, 10]]), expected)


@given(arrays(float, (4, 6), elements=st.integers(0, 50)))
def test_the_feature_is_the_positive_vector_that_power_iteration_finds(series):
    degrees = grey_degrees(series)
    assert ((degrees > 0) & (degrees <= 1)).all()
    vector = np.linalg.matrix_power(degrees, 100) @ np.ones(4)
    feature = GreyAssociation().fit_transform([series, 1e-12 * series + 3e-12])
    np.testing.assert_allclose(feature, [vector / np.linalg.norm(vector)] * 2, atol=1e-8)


def test_a_sine_puts_half_its_squared_amplitude_in_its_band_and_second():
    times_s = np.arange(128) / 128
    epoch = np.r_[4 * np.sin(2 * np.pi * 5 * times_s), 2 * np.sin(2 * np.pi * 20 * times_s), 0, 0]
    powers = BandPowers(128).transform([epoch])
    np.testing.assert_allclose(powers[0], [[8, 0], [0, 0], [0, 0], [0, 2]], atol=1e-9)


def test_the_estimators_classify_raw_epochs_in_a_plain_pipeline():
    labels = np.arange(30) % 2
    epochs = np.random.default_rng(0).normal(size=(30, 640))
    epochs[labels == 1] += np.sin(2 * np.pi * 11 * np.arange(640) / 128)
    pipeline = make_pipeline(BandPowers(128), GreyAssociation(), StandardScaler(), SVC())
    assert cross_val_score(pipeline, epochs, labels).mean() > 0.9


@pytest.mark.parametrize(
    ("estimator", "shape", "message"),
    [
        (BandPowers(128), (3, 100), "a second or more"),
        (BandPowers(128, [(70, 80)]), (3, 128), "up to 64 Hz"),
        (GreyAssociation(), (3, 1, 5), "two bands or more"),
        (GreyAssociation(0), (3, 4, 5), "above 0"),
    ],
)
def test_unusable_input_is_explained(estimator, shape, message):
    with pytest.raises(ValueError, match=message):
        estimator.fit_transform(np.ones(shape))
