import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyriemann.spatialfilters import CSP as PeerCSP
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.svm import LinearSVC

from analysis_hooks.estimators.covariance import Covariances
from analysis_hooks.estimators.csp import CSP, PairedCSP
from analysis_hooks.estimators.erd import PairedERD, relative_change
from analysis_hooks.estimators.ranking import RankingSVM
from tests.analysis_hooks.estimators.examples import mixed_covariances, mixed_epochs, random_signs


def cosines(first, second):
    first, second = (
        rows / np.linalg.norm(rows, axis=-1, keepdims=True) for rows in (first, second)
    )
    return np.abs(first @ second.T)


def test_filters_and_patterns_are_pyriemanns():
    matrices, labels = mixed_covariances(40), random_signs(40)
    normalised = matrices / np.trace(matrices, axis1=1, axis2=2)[:, None, None]
    peer = PeerCSP(nfilter=6, metric="euclid").fit(normalised, labels)
    ours = CSP(per_end=3).fit(matrices, labels)
    assert cosines(ours.filters_, peer.filters_).max(axis=1) == pytest.approx(np.ones(6))
    assert cosines(ours.patterns_, peer.patterns_).max(axis=1) == pytest.approx(np.ones(6))


def test_the_first_and_last_filter_give_mnes_features():
    epochs, labels = mixed_epochs(40), random_signs(40)
    epochs -= epochs.mean(axis=-1, keepdims=True)
    epochs /= np.linalg.norm(epochs, axis=(1, 2), keepdims=True)
    with mne.use_log_level("error"):
        peer = mne.decoding.CSP(2, component_order="alternate").fit_transform(epochs, -labels)
    ours = CSP().fit_transform(Covariances().transform(epochs), labels)
    assert ours - ours.mean(axis=0) == pytest.approx(peer - peer.mean(axis=0))


def test_a_channel_that_adds_no_rank_changes_nothing():
    epochs, labels = mixed_epochs(40), random_signs(40)
    embedding = np.linalg.qr(np.random.default_rng(1).normal(size=(8, 6))).Q
    full, lacking = (Covariances().transform(data) for data in (epochs, embedding @ epochs))
    assert CSP().fit_transform(lacking, labels) == pytest.approx(CSP().fit_transform(full, labels))


def test_channels_that_carry_one_signal_are_refused():
    epochs = np.repeat(mixed_epochs(10, channels=1), 3, axis=1)
    with pytest.raises(ValueError, match="two independent channels, and these data have 1"):
        CSP().fit(Covariances().transform(epochs), random_signs(10))


def test_the_first_paired_feature_is_the_source_that_winners_have():
    signs = random_signs(60)
    epochs = np.random.default_rng(0).normal(size=(60, 2, 4, 100))
    epochs[np.arange(60), (signs < 0).astype(int), 2] *= 2
    pairs = Covariances().transform(epochs)
    model = PairedCSP().fit(pairs, signs)
    assert model.patterns_[0].argmax() == 2
    expected = np.sqrt(np.sum((model.filters_[0] @ epochs) ** 2, axis=-1) / 99)
    assert model.transform(pairs)[..., 0] == pytest.approx(expected)


def test_halving_the_amplitude_is_an_erd_of_three_quarters():
    assert relative_change(np.array([[1.0, -1]]), np.array([[2.0, 2, -2]])) == [-0.75]


def test_erd_axes_are_scikit_learns():
    changes, signs = mixed_epochs(50, 2, channels=3, samples=5), random_signs(50)
    band = changes[:, :, 1]
    pca = PCA(2).fit(band.reshape(100, 5)).components_
    assert cosines(PairedERD().fit(changes, signs).axes_[1], pca) == pytest.approx(np.eye(2))
    differences = band[:, 0] - band[:, 1]
    lda = LinearDiscriminantAnalysis().fit([*differences, *-differences], [*signs, *-signs])
    assert cosines(PairedERD("lda").fit(changes, signs).axes_[1], lda.coef_) == pytest.approx(1)


@given(st.integers(0, 1000), st.sampled_from([0.001, 0.1, 10]), st.sampled_from([0, 0.5, 3]))
def test_the_ranking_svm_is_liblinears_with_no_intercept(seed, cost, effect):
    pairs, signs = mixed_epochs(30, channels=2, samples=8, seed=seed), random_signs(30, seed)
    pairs[:, 0, 0] += effect * signs
    differences = pairs[:, 0] - pairs[:, 1]
    scaled = differences / np.sqrt(np.mean(differences**2, axis=0))
    peer = LinearSVC(C=cost, fit_intercept=False, dual=False, tol=1e-12).fit(scaled, signs)
    ours = RankingSVM(cost).fit(pairs, signs).decision_function(pairs)
    assert ours == pytest.approx(peer.decision_function(scaled), abs=1e-4)


def test_choices_must_be_signs():
    with pytest.raises(ValueError, match=r"y must be \+1 where the first"):
        RankingSVM().fit(mixed_epochs(4, channels=2), [0, 1, 0, 1])
