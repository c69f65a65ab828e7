import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyriemann.geometry.geodesic import geodesic_riemann
from pyriemann.geometry.mean import mean_riemann
from pyriemann.tangentspace import TangentSpace as PeerTangentSpace
from scipy.spatial.distance import pdist
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import Ridge
from sklearn.model_selection import LeaveOneOut, cross_val_predict

from analysis_hooks.estimators.covariance import Covariances
from analysis_hooks.estimators.ridge import RidgeBasis, RidgeRegression
from analysis_hooks.estimators.riemann import GeodesicInterpolator, TangentSpace
from tests.analysis_hooks.estimators.examples import mixed_covariances, mixed_epochs


def regression(n_features):
    random = np.random.default_rng(0)
    features = random.normal(1, 1, (30, n_features))
    return features[:20], 60 + features[:20, 0] + random.normal(size=20), features[20:]


def test_the_mean_and_tangent_vectors_are_pyriemanns():
    train, test = np.split(mixed_covariances(40), [30])
    ours, peer = TangentSpace().fit(train), PeerTangentSpace().fit(train)
    assert ours.reference_ == pytest.approx(peer.reference_, rel=1e-6)
    assert ours.transform(test) == pytest.approx(peer.transform(test), abs=1e-6)


@given(st.integers(0, 1000), st.integers(1, 6), st.floats(0, 2.5))
def test_tangent_vectors_average_to_zero_however_far_apart_the_matrices(seed, size, spread):
    random = np.random.default_rng(seed)
    axes = np.linalg.qr(random.normal(size=(8, size, size))).Q
    matrices = axes * np.exp(spread * random.normal(size=(8, 1, size))) @ axes.mT * 1e-12
    assert np.abs(TangentSpace().fit_transform(matrices).mean(axis=0)).max() < 1e-6


def test_an_average_reference_is_refused_with_the_remedy():
    epochs = mixed_epochs(10)
    epochs -= epochs.mean(axis=1, keepdims=True)
    with pytest.raises(ValueError, match=r"Covariances\(shrinkage=0.001\)"):
        TangentSpace().fit(Covariances().transform(epochs))
    assert TangentSpace().fit_transform(Covariances(0.001).transform(epochs)).shape == (10, 21)


def test_interpolation_follows_pyriemanns_geodesic_between_the_nearest_means():
    matrices, levels = mixed_covariances(30), np.repeat([37, 43, 49], 10)
    model = GeodesicInterpolator().fit(matrices, levels)
    expected = geodesic_riemann(mean_riemann(matrices[10:20]), mean_riemann(matrices[20:]), 0.25)
    assert model.interpolate(44.5) == pytest.approx(expected, rel=1e-6)
    assert model.interpolate(37) == pytest.approx(mean_riemann(matrices[:10]), rel=1e-6)
    with pytest.raises(ValueError, match="50 is outside the levels, 37 to 49"):
        model.interpolate(50)


@pytest.mark.parametrize("n_features", [5, 50])
@pytest.mark.parametrize("form", ["primal", "dual"])
def test_both_forms_are_scikit_learns_ridge(form, n_features):
    train, targets, test = regression(n_features)
    free = RidgeRegression(15, form).fit(train, targets).predict(test)
    assert free == pytest.approx(Ridge(15).fit(train, targets).predict(test))
    penalised = RidgeRegression(15, form, penalise_intercept=True).fit(train, targets)
    peer = Ridge(15, fit_intercept=False).fit(np.c_[train, np.ones(20)], targets)
    assert penalised.predict(test) == pytest.approx(peer.predict(np.c_[test, np.ones(10)]))


def test_the_gaussian_form_is_kernel_ridge_with_an_intercept_that_costs_nothing():
    train, targets, test = regression(5)
    sigma = 2 * np.median(pdist(train))

    def kernel(x, y):
        return np.exp(-np.sum((x - y) ** 2) / (2 * sigma**2)) + 1e6

    expected = KernelRidge(0.1, kernel=kernel).fit(train, targets).predict(test)
    ours = RidgeRegression(0.1, "gaussian", width=2).fit(train, targets).predict(test)
    assert ours == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("n_features", [5, 50])
@pytest.mark.parametrize("penalised", [False, True])
def test_the_leave_one_out_formula_equals_refitting(n_features, penalised):
    train, targets, _ = regression(n_features)
    basis = RidgeBasis(train, "auto", width=1, penalise_intercept=penalised)
    features = np.c_[train, np.ones(20)] if penalised else train
    model = Ridge(0.01, fit_intercept=not penalised)
    expected = cross_val_predict(model, features, targets, cv=LeaveOneOut())
    assert basis.leave_one_out(targets[None], (0.01,))[0, 0] == pytest.approx(expected)
